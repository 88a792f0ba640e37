/* The storage side of one incoming transfer. The loop gathers packets in one batch while a
 * worker writes the other, solves a block or publishes the file. Those jobs run one after
 * another, so nothing can write to a file that is being verified. The loop's thread only. */
#ifndef NBF_DAEMON_RECEIVING_DOWNLOAD_H
#define NBF_DAEMON_RECEIVING_DOWNLOAD_H

#include "daemon/loop.h"
#include "daemon/receiving/partial.h"
#include "proto/receiver.h"

typedef struct nbf_download nbf_download;

/* Called after each job. delivery is NULL until the file has its name. */
typedef void nbf_download_callback(void *context, const nbf_transfer *transfer,
                                   const nbf_delivery *delivery);

/* Borrows the folder and the transfer. Returns NULL if memory runs out. */
nbf_download *nbf_download_new(nbf_loop *loop, const nbf_folder *folder, nbf_transfer *transfer,
                               nbf_download_callback *worked, void *context);

/* Discards what is unfinished. Not while busy. Accepts NULL. */
void nbf_download_free(nbf_download *download);
bool nbf_download_busy(const nbf_download *download);

/* Whether NBF_UDP_BATCH more packets may be kept. A job is running whenever they may not. */
bool nbf_download_has_room(const nbf_download *download);
void nbf_download_keep(nbf_download *download, const nbf_arrival *arrival);

/* Starts a job if one is due. Call it after keeping packets. */
void nbf_download_advance(nbf_download *download);

#endif
