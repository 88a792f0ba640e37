/* What a sender tells its user, in words and as events. The loop's thread only. */
#ifndef NBF_DAEMON_SENDING_ACCOUNT_H
#define NBF_DAEMON_SENDING_ACCOUNT_H

#include "daemon/sending/transmission.h"

void nbf_account_start(const nbf_transmission *run);
void nbf_account_progress(const nbf_transmission *run);

/* Of the last receiver on the roll. */
void nbf_account_report(const nbf_transmission *run);
void nbf_account_summary(const nbf_transmission *run, bool complete);

#endif
