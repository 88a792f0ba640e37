/* What nbfec recv tells people and programs about its transfers. The loop's thread only. */
#ifndef NBF_DAEMON_RECEIVING_MESSAGES_H
#define NBF_DAEMON_RECEIVING_MESSAGES_H

#include "daemon/options/keyring.h"
#include "daemon/receiving/intake.h"

/* Of the memory that the user allows, this much is for the program itself and its sockets. */
#define NBF_RECV_BASE_MEMORY (16 * NBF_MEBIBYTE)

/* A transfer, as far as it has come. */
typedef struct {
    const nbf_transfer *transfer;
    const nbf_result *result;
    uint64_t overflow; /* datagrams that our socket has dropped since it began */
} nbf_account;

void nbf_tell_start(const nbf_transfer *transfer);
void nbf_tell_resumed(nbf_account account);
void nbf_tell_progress(nbf_account account, uint64_t now);
void nbf_tell_delivery(nbf_account account);

/* outlook is why it was given up, or NBF_TRANSFER_GOING if the receiver is stopping. */
void nbf_tell_incomplete(nbf_account account, nbf_outlook outlook, bool kept);
void nbf_tell_kept(void);
void nbf_tell_failure(uint64_t transfer, const nbf_problem *problem);
void nbf_tell_refusal(const nbf_receiver *receiver, const nbf_arrival *arrival);
nbf_key_counts nbf_receiver_key_counts(const nbf_receiver *receiver);

void nbf_tell_summary(const nbf_receiver *receiver, bool complete, uint64_t delivered,
                      uint64_t overflow);

#endif
