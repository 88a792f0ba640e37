/* How many packets to send for a given loss. Any thread. */
#ifndef NBF_PROTO_REDUNDANCY_H
#define NBF_PROTO_REDUNDANCY_H

#include "proto/layout.h"

#define NBF_DEFAULT_LOSS 0.1
#define NBF_MAX_LOSS 0.99

/* The packets of each block, source included, with which a receiver that loses each one with
 * chance loss (0 to NBF_MAX_LOSS) fails any of the blocks less than once in a million. Each packet
 * beyond those needed is taken to halve a block's chance of failing. */
uint32_t nbf_packets_to_send(uint32_t needed, uint32_t blocks, double loss);

/* The rows of a layout with which that receiver fails any of so many such bundles less than once
 * in a million. */
uint32_t nbf_rows_to_send(const nbf_layout *layout, uint32_t bundles, double loss);

/* The packets of a stream's block with which that receiver is left without one datagram in
 * 100,000. */
uint32_t nbf_stream_packets_to_send(uint32_t source_packets, double loss);

#endif
