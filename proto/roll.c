#include "proto/roll.h"

#include <stdlib.h>
#include <string.h>

#include "proto/numbers.h"

#define QUIET_TIME (600 * NBF_MILLISECOND)
#define FINISHING_TIME (700 * NBF_MILLISECOND) /* for which such a report holds */
#define LONGEST_STAY (3 * NBF_SECOND)

bool nbf_roll_open(nbf_roll *roll, uint32_t wanted, nbf_cipher *cipher)
{
    *roll = (nbf_roll){.cipher = cipher,
                       .wanted = wanted,
                       .ids = calloc(wanted + NBF_EXTRA_RECEIVERS, sizeof *roll->ids),
                       .finishers = calloc(wanted, sizeof *roll->finishers)};
    return roll->ids && roll->finishers;
}

void nbf_roll_close(nbf_roll *roll)
{
    free(roll->ids);
    free(roll->finishers);
}

static bool listed(const nbf_roll *roll, uint64_t receiver)
{
    for (uint32_t i = 0; i < roll->count; i++)
        if (roll->ids[i] == receiver)
            return true;
    return false;
}

/* Renews a receiver's place among the finishers, or with an until of 0, ends it. */
static void note_finisher(nbf_roll *roll, nbf_finisher finisher, uint64_t now)
{
    nbf_finisher *end = roll->finishers + roll->wanted, *place = roll->finishers;
    for (nbf_finisher *other = place; other < end && place->id != finisher.id; other++)
        if (other->id == finisher.id || other->until < place->until)
            place = other;
    /* A replayed report must not keep the sender waiting. */
    if (place->id == finisher.id ? finisher.sequence > place->sequence : place->until <= now)
        *place = finisher;

    uint32_t content = roll->count;
    uint64_t first_lapse = NBF_NEVER;
    for (place = roll->finishers; place < end; place++) {
        if (place->until > now) {
            content++;
            first_lapse = nbf_least(first_lapse, place->until);
        }
    }
    roll->pause_until = content >= roll->wanted && !nbf_roll_filled(roll) ? first_lapse : 0;
}

nbf_report_kind nbf_roll_push(nbf_roll *roll, uint64_t transfer, const uint8_t *bytes, size_t size,
                              uint64_t now, nbf_heard *heard)
{
    nbf_datagram datagram;
    if (nbf_cipher_read(roll->cipher, &datagram, bytes, size) != NBF_DATAGRAM_GOOD ||
        datagram.type != NBF_TYPE_REPORT || datagram.transfer != transfer)
        return NBF_REPORT_NONE;
    if (datagram.finishing) {
        if (!listed(roll, datagram.receiver))
            note_finisher(
                roll, (nbf_finisher){datagram.receiver, now + FINISHING_TIME, datagram.sequence},
                now);
        return NBF_REPORT_NONE;
    }
    *heard = (nbf_heard){.receiver = datagram.receiver};
    memcpy(heard->name, datagram.payload, datagram.payload_size);
    datagram.type = NBF_TYPE_THANKS;
    datagram.payload_size = 0;
    heard->thanks_size = nbf_cipher_write(roll->cipher, &datagram, heard->thanks);

    roll->last_reported = now;
    if (roll->count == roll->wanted + NBF_EXTRA_RECEIVERS || listed(roll, datagram.receiver))
        return NBF_REPORT_UNLISTED;
    roll->ids[roll->count++] = datagram.receiver;
    if (roll->count == roll->wanted)
        roll->filled = now;
    note_finisher(roll, (nbf_finisher){datagram.receiver, 0, NBF_NEVER}, now);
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
