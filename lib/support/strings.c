/* The library's words: error sentences and its version. */
#include <nbfec/nbfec.h>

const char *nbfec_strerror(int result)
{
    switch (result) {
    case NBFEC_NEED_MORE:
        return "no error";
    case NBFEC_DONE:
        return "the block is complete";
    case NBFEC_READY:
        return "the block is ready to be solved";
    case NBFEC_ERROR_NULL:
        return "a required pointer is NULL";
    case NBFEC_ERROR_MEMORY:
        return "out of memory";
    case NBFEC_ERROR_SOURCE_PACKETS:
        return "the number of source packets is out of range (1 to 65535)";
    case NBFEC_ERROR_PACKET_SIZE:
        return "the packet size is out of range (1 to 65535 bytes)";
    case NBFEC_ERROR_BLOCK_SIZE:
        return "the block is larger than the code's source packets can hold";
    case NBFEC_ERROR_PACKET_LENGTH:
        return "the packet's length is not the decoder's packet size";
    case NBFEC_ERROR_ID:
        return "the packet id is out of range";
    case NBFEC_ERROR_NO_BLOCK:
        return "no block has been loaded or started";
    case NBFEC_ERROR_OPTIONS:
        return "the options hold an unknown value, a reserved field or fields that do not go "
               "together";
    case NBFEC_ERROR_KERNELS:
        return "this CPU or this build lacks the kernels that were asked for";
    case NBFEC_ERROR_FULL:
        return "too many packets wait to be solved";
    case NBFEC_ERROR_TOO_COSTLY:
        return "solving these packets would pass the max_inactive limit";
    case NBFEC_ERROR_SYNTAX:
        return "the design has a list unlike 2:0.5,5:0.5, or a rate unlike 0.4 or 2/15";
    case NBFEC_ERROR_DEGREE:
        return "the design has a degree that is repeated, out of range (2 to 100 for symbols, 2 to "
               "1000 for checks) or extended but not in lambda, more than 32 in a list, or so "
               "many checks of low degree that the rank is not full";
    case NBFEC_ERROR_SUM:
        return "the design has a distribution that is negative or does not sum to one";
    case NBFEC_ERROR_RATE:
        return "the design's rate is impossible: the mother code's must be at least 0.01, a symbol "
               "has 0 to 15 bits to send, and only parity, mostly of the lowest degree, can be "
               "punctured";
    case NBFEC_ERROR_TOO_LARGE:
        return "K is too large for the design: the mother code would pass 8192 symbols (K = 16384 "
               "at rate 1/2), 65536 edges or 1024 checks that substitution cannot solve";
    case NBFEC_ERROR_DATAGRAM_SIZE:
        return "the datagram is larger than the 65461 bytes that a stream carries";
    case NBFEC_ERROR_LATENCY:
        return "the latency budget is out of range (1 ms to 60 s)";
    case NBFEC_ERROR_REPAIR:
        return "the loss to survive is not from 0 to 90%, or the repair not from 0 to 1000%";
    case NBFEC_ERROR_BACKLOG:
        return "the stream's memory is full: take what is due before pushing more";
    case NBFEC_ERROR_CRYPTO:
        return "libcrypto failed";
    case NBFEC_ERROR_KEY:
        return "not a key from nbfec keygen, which is nbfec-key-1: and 64 hexadecimal digits";
    default:
        return "unknown result";
    }
}

const char *nbfec_version(void)
{
    return NBF_VERSION;
}
