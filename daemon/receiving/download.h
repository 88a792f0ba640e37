/* The storage side of one incoming transfer of files. The loop gathers packets in one batch while
 * a worker writes the other, solves a block or publishes the files. Those jobs run one after
 * another. Beside them, a second worker hashes and flushes the blocks that are final. The loop's
 * thread only. */
#ifndef NBF_DAEMON_RECEIVING_DOWNLOAD_H
#define NBF_DAEMON_RECEIVING_DOWNLOAD_H

#include "daemon/receiving/intake.h"

typedef struct nbf_download nbf_download;

/* Borrows all four. It keeps result and transfer->working up to date, and replaces the transfer's
 * ledger if an earlier run left packets. Returns NULL if memory runs out. */
nbf_download *nbf_download_new(nbf_intake *intake, nbf_transfer *transfer, nbf_allowance *allowance,
                               nbf_result *result);

/* With keep, what it has is left on disk for a later run, and true is returned if that is
 * anything. After a failure, only what such a run could use is left. Not while it is working,
 * unless the loop has run. */
bool nbf_download_free(nbf_download *download, bool keep);

/* Whether NBF_UDP_BATCH more packets may be kept. A job is running whenever they may not. */
bool nbf_download_has_room(const nbf_download *download);
void nbf_download_keep(nbf_download *download, const nbf_arrival *arrival);

/* Starts a job if one is due. Call it after keeping packets, after any job, and at each tick. */
void nbf_download_advance(nbf_download *download, uint64_t now);

#endif
