/* What a sender tells its user, in words and as events. The loop's thread only. */
#ifndef NBF_DAEMON_SENDING_MESSAGES_H
#define NBF_DAEMON_SENDING_MESSAGES_H

#include "daemon/sending/transmission.h"

void nbf_tell_sender_start(const nbf_transmission *run);
void nbf_tell_sender_progress(const nbf_transmission *run);

/* Of the last receiver on the roll. */
void nbf_tell_sender_report(const nbf_transmission *run);
void nbf_tell_sender_summary(const nbf_transmission *run, bool complete);

#endif
