/* The running receiver: it moves datagrams from the socket through the state machine to downloads
 * and pipes, and decides when each transfer, and the command, is over. */
#ifndef NBF_DAEMON_RECEIVING_SERVICE_H
#define NBF_DAEMON_RECEIVING_SERVICE_H

#include "daemon/net/socket.h"
#include "daemon/receiving/folder.h"
#include "proto/cipher.h"

typedef struct {
    nbf_address address;
    nbf_socket_options socket;
    nbf_folder folder;   /* open; with to_output, the place for partial files alone */
    const char *command; /* to run on each delivery, or NULL */
    bool to_output, keep;
    uint64_t timeout;                 /* 0 is none */
    uint64_t memory;                  /* above NBF_RECV_BASE_MEMORY */
    uint64_t max_size, max_pipe_size; /* 0 is none */
    nbf_cipher *cipher;
} nbf_service_options;

/* Runs a loop of its own, tells all that happens, and returns the exit status. */
int nbf_service_run(const nbf_service_options *options);

#endif
