#include "tests/fuzz/wire.h"

enum fate {
    PASS,
    LOSE,
    DELAY,
    REPLAY,
    DAMAGE,
    WAIT,
    FORGE,
    FLOOD,
    FATES
};
enum {
    LARGEST_PAYLOAD = 65535 - NBF_MAX_OVERHEAD,
    MAX_FLOODS = 4
};

void wire_open(wire *net, script *input, wire_end *deliver, void *context)
{
    static const uint8_t key[NBFEC_KEY_SIZE] = {1};
    uint32_t setting = choose(input, 8);
    *net = (wire){.input = input,
                  .deliver = deliver,
                  .context = context,
                  .key = setting >= 6 ? key : NULL,
                  .may_forge = setting & 1,
                  .now = NBF_SECOND};
    REQUIRE(nbf_cipher_new(&net->cipher, net->key) == 0);
}

static void hand_over(wire *net, const uint8_t *bytes, size_t size)
{
    uint8_t *exact = copy_of(bytes, size);
    net->deliver(net->context, exact, size);
    free(exact);
}

/* A near value gets further than a wild one. */
static uint64_t changed(script *input, uint64_t value, size_t size)
{
    uint32_t step = choose(input, 32);
    uint64_t result = step < 24 ? value + step - 12 : take(input, step < 28 ? 1 : size);
    return result & UINT64_MAX >> (64 - 8 * size);
}

static void change_field(script *input, nbf_datagram *datagram, uint8_t *payload)
{
    uint16_t *const narrow[] = {&datagram->source_packets, &datagram->segment, &datagram->block,
                                &datagram->blocks, &datagram->latency};
    uint32_t field = choose(input, COUNT(narrow) + 8);
    if (field < COUNT(narrow))
        *narrow[field] = (uint16_t)changed(input, *narrow[field], 2);
    else if ((field -= COUNT(narrow)) == 0)
        datagram->type = (nbf_type)choose(input, 8);
    else if (field == 1)
        datagram->profile = (uint8_t)choose(input, 3);
    else if (field == 2)
        datagram->sequence = changed(input, datagram->sequence, 5);
    else if (field == 3)
        datagram->transfer = changed(input, datagram->transfer, 8);
    else if (field == 4)
        datagram->id = (uint32_t)changed(input, datagram->id, 4);
    else if (field == 5)
        datagram->first = (uint32_t)changed(input, datagram->first, 4);
    else if (field == 6)
        datagram->payload_size =
            nbf_least(changed(input, datagram->payload_size, 2), LARGEST_PAYLOAD);
    else if (datagram->payload_size)
        payload[choose(input, (uint32_t)datagram->payload_size)] ^= 0x55;
}

/* A flood counts up in its transfer, its id or its place in a stream or pipe. */
static void forge(wire *net, const uint8_t *bytes, size_t size, bool flood)
{
    static uint8_t payload[LARGEST_PAYLOAD], forgery[LARGEST_PAYLOAD + NBF_MAX_OVERHEAD];
    nbf_datagram datagram;
    REQUIRE(nbf_cipher_read(net->cipher, &datagram, bytes, size) == NBF_DATAGRAM_GOOD);
    memset(payload, 0, sizeof payload);
    datagram.payload = memcpy(payload, datagram.payload, datagram.payload_size);
    for (uint32_t changes = 1 + choose(net->input, 3); changes > 0; changes--)
        change_field(net->input, &datagram, payload);
    net->forged = true;
    uint32_t counting = flood ? choose(net->input, 3) : 0;
    for (uint32_t copies = flood ? choose(net->input, 80) : 1; copies > 0; copies--) {
        hand_over(net, forgery, nbf_cipher_write(net->cipher, &datagram, forgery));
        datagram.sequence = (datagram.sequence + 1) & UINT64_MAX >> 24;
        datagram.transfer += counting == 0;
        datagram.id += counting == 1;
        datagram.segment += counting == 2;
        datagram.first += counting == 2 ? datagram.source_packets + 1U : 0;
    }
}

static void damage(wire *net, const uint8_t *bytes, size_t size)
{
    uint8_t *copy = copy_of(bytes, size);
    uint32_t at = choose(net->input, (uint32_t)size), bit = choose(net->input, 9);
    copy[at] ^= (uint8_t)(1 << bit);
    hand_over(net, copy, bit == 8 ? at : size);
    free(copy);
}

/* Puts a datagram, or none, in a place, and delivers the one that was owed there. */
static void exchange(wire *net, size_t place, const uint8_t *bytes, size_t size)
{
    if (net->held[place].owed)
        hand_over(net, net->held[place].bytes, net->held[place].size);
    free(net->held[place].bytes);
    net->held[place].bytes = bytes ? copy_of(bytes, size) : NULL;
    net->held[place].size = size;
    net->held[place].owed = bytes != NULL;
}

void wire_wait(wire *net)
{
    static const uint64_t milliseconds[] = {1, 3, 10, 30, 100, 600, 6000, 61000};
    net->now += PICK(net->input, milliseconds) * NBF_MILLISECOND;
}

void wire_carry(wire *net, const uint8_t *bytes, size_t size)
{
    uint32_t place = 0;
    if (net->run) {
        net->run--;
    } else {
        uint32_t choice = choose(net->input, 256);
        net->fate = choice % FATES;
        place = choice / FATES % COUNT(net->held);
        net->run = net->fate == PASS || net->fate == LOSE ? choice / FATES % 16 : 0;
    }
    if (net->fate == LOSE) {
        net->lost++;
        return;
    }
    if (net->fate == DELAY) {
        net->delayed = true;
        exchange(net, place, bytes, size);
        return;
    }
    if (net->fate == REPLAY && net->held[place].bytes) {
        net->held[place].owed = false;
        hand_over(net, net->held[place].bytes, net->held[place].size);
    } else if (net->fate == DAMAGE) {
        damage(net, bytes, size);
    } else if (net->fate == WAIT) {
        wire_wait(net);
    } else if (net->fate >= FORGE && net->may_forge) {
        forge(net, bytes, size, net->fate == FLOOD && net->floods++ < MAX_FLOODS);
    }
    hand_over(net, bytes, size);
}

void wire_close(wire *net)
{
    for (size_t place = 0; place < COUNT(net->held); place++)
        exchange(net, place, NULL, 0);
    nbf_cipher_free(net->cipher);
}
