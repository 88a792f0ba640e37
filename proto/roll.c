#include "proto/roll.h"

#include <stdlib.h>
#include <string.h>

#include "proto/numbers.h"

#define QUIET_TIME (600 * NBF_MILLISECOND)
#define LONGEST_STAY (3 * NBF_SECOND)

bool nbf_roll_open(nbf_roll *roll, uint32_t wanted)
{
    *roll = (nbf_roll){.wanted = wanted,
                       .ids = calloc(wanted + NBF_EXTRA_RECEIVERS, sizeof *roll->ids)};
    return roll->ids != NULL;
}

void nbf_roll_close(nbf_roll *roll)
{
    free(roll->ids);
}

static bool listed(const nbf_roll *roll, uint64_t receiver)
{
    for (uint32_t i = 0; i < roll->count; i++)
        if (roll->ids[i] == receiver)
            return true;
    return false;
}

nbf_report_kind nbf_roll_push(nbf_roll *roll, uint64_t transfer, const uint8_t *bytes, size_t size,
                              uint64_t now, nbf_heard *heard)
{
    nbf_datagram datagram;
    if (nbf_datagram_read(&datagram, bytes, size) != NBF_DATAGRAM_GOOD ||
        datagram.type != NBF_TYPE_REPORT || datagram.transfer != transfer)
        return NBF_REPORT_NONE;
    *heard = (nbf_heard){.receiver = datagram.receiver};
    memcpy(heard->name, datagram.payload, datagram.payload_size);
    datagram.type = NBF_TYPE_THANKS;
    datagram.payload_size = 0;
    nbf_datagram_write(&datagram, heard->thanks);

    roll->last_reported = now;
    if (roll->count == roll->wanted + NBF_EXTRA_RECEIVERS || listed(roll, datagram.receiver))
        return NBF_REPORT_UNLISTED;
    roll->ids[roll->count++] = datagram.receiver;
    if (roll->count == roll->wanted)
        roll->filled = now;
    return NBF_REPORT_NEW;
}

bool nbf_roll_filled(const nbf_roll *roll)
{
    return roll->wanted && roll->count >= roll->wanted;
}

uint64_t nbf_roll_leave_time(const nbf_roll *roll)
{
    return nbf_least(roll->last_reported + QUIET_TIME, roll->filled + LONGEST_STAY);
}
