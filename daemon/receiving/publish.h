/* Gives the files of a verified bundle their names. One thread at a time; it blocks. */
#ifndef NBF_DAEMON_RECEIVING_PUBLISH_H
#define NBF_DAEMON_RECEIVING_PUBLISH_H

#include "daemon/receiving/assembly.h"

/* Call it once the list has been read and the contents verified. Each file is on the disk before
 * it takes the place of any that had its name, and all names are on the disk before success.
 * After success the hidden name is gone, and the caller only closes the descriptor. After a
 * failure or a kill, the bundle can be published again if its file still has its size: a single
 * file is cut out of the bundle just before it is renamed. */
bool nbf_publish(const nbf_assembly *assembly, nbf_delivery *delivery, nbf_problem *problem);

#endif
