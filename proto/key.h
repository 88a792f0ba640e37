/* The text of a key file. <nbfec/stream.h> has the call that reads it. */
#ifndef NBF_PROTO_KEY_H
#define NBF_PROTO_KEY_H

/* In front of the key's 64 hexadecimal digits. */
#define NBF_KEY_PREFIX "nbfec-key-1:"

#endif
