#include "daemon/relaying/direction.h"

#include <string.h>

#include "daemon/support/report.h"

/* After so many, the sockets get their turn to be read. */
enum {
    SENT_IN_A_TURN = 1024
};

nbf_fate nbf_direction_judge(nbf_direction *direction, const nbf_incoming *datagram,
                             uint64_t elapsed)
{
    nbf_fate fate =
        nbf_impairment_apply(&direction->impairment, datagram->bytes, datagram->size, elapsed);
    nbf_recorder_add(direction->recorder, elapsed, datagram->size, &fate);
    return fate;
}

static void flush(nbf_direction *direction)
{
    if (direction->unflushed)
        nbf_udp_flush(direction->unflushed);
    direction->unflushed = NULL;
}

/* Returns false if the socket is full, which then tells when it has drained. */
static bool commit(nbf_direction *direction, const nbf_client *client, const uint8_t *bytes,
                   size_t size)
{
    nbf_udp *udp = direction->listener ? direction->listener : client->udp;
    if (udp != direction->unflushed)
        flush(direction);
    uint8_t *room = nbf_udp_reserve(udp, size);
    if (!room && nbf_udp_flush(udp))
        room = nbf_udp_reserve(udp, size);
    if (!room)
        return false;
    memcpy(room, bytes, size);
    if (direction->listener)
        nbf_udp_commit_reply(udp, size, &client->address, &client->sent_to);
    else if (client->followed.any.sa_family != AF_UNSPEC)
        nbf_udp_commit_to(udp, size, &client->followed);
    else
        nbf_udp_commit(udp, size);
    direction->unflushed = udp;
    direction->committed++;
    return true;
}

static void hold(nbf_direction *direction, const nbf_incoming *datagram, nbf_client *client,
                 uint64_t due)
{
    if (nbf_delay_line_add(&direction->line, datagram->bytes, datagram->size, due, client))
        client->held++;
    else if (direction->overload++ == 0)
        nbf_warn("dropping datagrams by our own overload, not by the model: those that wait fill "
                 "%s, so raise --memory",
                 nbf_size_text(direction->line.used).text);
}

void nbf_direction_carry(nbf_direction *direction, const nbf_incoming *datagram,
                         const nbf_fate *fate, nbf_client *client, uint64_t now)
{
    uint64_t due = now + fate->wait + fate->alteration.delay * NBF_MICROSECOND;
    for (int copy = 0; copy <= fate->alteration.duplicated; copy++) {
        const nbf_delayed *first = nbf_delay_line_first(&direction->line);
        bool is_next = due == now && (!first || first->due > now);
        if (!client)
            direction->turned_away++;
        else if (!is_next || !commit(direction, client, datagram->bytes, datagram->size))
            hold(direction, datagram, client, due);
    }
}

void nbf_direction_send(nbf_direction *direction)
{
    uint64_t now = uv_hrtime();
    const nbf_delayed *first = nbf_delay_line_first(&direction->line);
    for (int sent = 0; first && first->due <= now && sent < SENT_IN_A_TURN; sent++) {
        nbf_client *client = first->owner;
        if (!commit(direction, client, first->bytes, first->size)) {
            first = NULL;
            break;
        }
        client->held--;
        nbf_client_touch(client, now);
        nbf_delay_line_remove_first(&direction->line);
        first = nbf_delay_line_first(&direction->line);
    }
    flush(direction);
    nbf_alarm_set(&direction->alarm, first ? first->due : NBF_NEVER);
}
