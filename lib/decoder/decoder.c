/* The decoder's public calls, and the life of a block: store packets until they could
 * suffice, plan once, add late packets to the plan until its rank is full, execute. */
#include "lib/decoder/decoder.h"

#include "lib/decoder/plan.h"
#include "lib/decoder/small.h"

typedef enum {
    NO_BLOCK,
    COLLECTING,
    PLANNED,
    COMPLETE,
} stage;

struct nbfec_decoder {
    nbf_pool pool;
    stage stage;
    bool unsettled; /* memory ran short while the plan was being brought up to date */
    nbf_received received;
    nbf_plan plan; /* a small block uses only its system over F256 */
    nbf_small_plan small;
    uint32_t planned_count; /* held packets that the plan has seen */
    uint32_t retry_at;      /* useful packets at which a plan that was too costly is tried again */
};

int nbfec_decoder_new(nbfec_decoder **decoder, const nbfec_code *code, size_t packet_size)
{
    if (decoder)
        *decoder = NULL;
    int error = decoder && code ? nbf_check_packet_size(packet_size) : NBFEC_ERROR_NULL;
    if (error)
        return error;

    nbfec_decoder *made = nbf_pool_new_owner(&code->pool.allocator, sizeof *made);
    if (!made || !nbf_received_init(&made->received, &made->pool, code, packet_size)) {
        nbfec_decoder_free(made);
        return NBFEC_ERROR_MEMORY;
    }
    *decoder = made;
    return 0;
}

void nbfec_decoder_free(nbfec_decoder *decoder)
{
    if (decoder)
        nbf_pool_free(&decoder->pool);
}

static void notice_whole_source(nbfec_decoder *decoder)
{
    if (decoder->received.source_count == decoder->received.code->source_packets)
        decoder->stage = COMPLETE;
}

int nbfec_decoder_start(nbfec_decoder *decoder, void *block, size_t size)
{
    if (!decoder)
        return NBFEC_ERROR_NULL;
    nbf_received *received = &decoder->received;
    int error = nbf_check_block(received->code, received->packet_size, block, size);
    if (error)
        return error;
    nbf_received_start(received, block, size);
    decoder->stage = COLLECTING;
    decoder->unsettled = false;
    decoder->planned_count = decoder->retry_at = 0;
    notice_whole_source(decoder);
    return 0;
}

static int check_started(const nbfec_decoder *decoder)
{
    if (!decoder)
        return NBFEC_ERROR_NULL;
    return decoder->stage == NO_BLOCK ? NBFEC_ERROR_NO_BLOCK : 0;
}

/* Useful packets that no plan has seen. */
static uint32_t waiting(const nbfec_decoder *decoder)
{
    return decoder->stage == PLANNED ? decoder->received.held_count - decoder->planned_count
                                     : decoder->received.useful;
}

static uint32_t needs(const nbfec_decoder *decoder)
{
    if (decoder->stage == COMPLETE)
        return 0;
    uint32_t lacks = decoder->stage == PLANNED
                         ? nbf_plan_lacks(&decoder->plan, decoder->received.code)
                         : decoder->received.code->source_packets;
    return decoder->unsettled ? 0 : lacks - NBF_MIN(lacks, waiting(decoder));
}

int nbfec_decoder_store(nbfec_decoder *decoder, uint32_t id, const void *packet, size_t size)
{
    int error = packet ? check_started(decoder) : NBFEC_ERROR_NULL;
    if (error)
        return error;
    nbf_received *received = &decoder->received;
    if (size != received->packet_size && size != nbf_received_length(received, id))
        return NBFEC_ERROR_PACKET_LENGTH;
    if (decoder->stage == COMPLETE)
        return NBFEC_DONE;
    if (id >= received->code->source_packets && waiting(decoder) >= nbf_received_limit(received))
        return NBFEC_ERROR_FULL;
    if (!nbf_received_add(received, id, packet))
        return NBFEC_ERROR_MEMORY;

    notice_whole_source(decoder);
    if (decoder->stage == COMPLETE)
        return NBFEC_DONE;
    return needs(decoder) == 0 ? NBFEC_READY : NBFEC_NEED_MORE;
}

static int make_plan(nbfec_decoder *decoder)
{
    nbf_received *received = &decoder->received;
    if (received->code->generator) {
        if (!nbf_small_start(&decoder->small, &decoder->plan.field, received))
            return NBFEC_ERROR_MEMORY;
    } else {
        if (received->useful < decoder->retry_at)
            return NBFEC_ERROR_TOO_COSTLY;
        int error = nbf_plan_make(&decoder->plan, received);
        /* An attempt costs about as much as storing a block, so we do not make one a packet. */
        if (error == NBFEC_ERROR_TOO_COSTLY)
            decoder->retry_at = received->useful + received->code->source_packets / 32 + 1;
        if (error)
            return error;
        decoder->planned_count = received->held_count;
    }
    received->list_source = true;
    decoder->stage = PLANNED;
    return 0;
}

static int add_to_plan(nbfec_decoder *decoder, const nbf_held_packet *held)
{
    const nbfec_code *code = decoder->received.code;
    return code->generator ? nbf_small_add(&decoder->small, &decoder->plan.field, code, held)
                           : nbf_plan_add(&decoder->plan, &decoder->received, held);
}

static int update_plan(nbfec_decoder *decoder)
{
    nbf_received *received = &decoder->received;
    int error = decoder->stage == COLLECTING ? make_plan(decoder) : 0;
    if (error)
        return error;
    while (waiting(decoder) > 0 && nbf_plan_lacks(&decoder->plan, received->code) > 0) {
        const nbf_held_packet *held = &received->held[decoder->planned_count];
        int raised = add_to_plan(decoder, held);
        if (raised < 0)
            return raised;
        /* The tail is endless, so its useless packets must not pile up. */
        if (!raised && nbf_held_is_tail(held))
            nbf_received_drop(received, decoder->planned_count);
        else
            decoder->planned_count++;
    }
    decoder->unsettled = !nbf_plan_settle(&decoder->plan, received);
    return decoder->unsettled ? NBFEC_ERROR_MEMORY : 0;
}

int nbfec_decoder_solve(nbfec_decoder *decoder)
{
    int error = check_started(decoder);
    if (error)
        return error;
    if (decoder->stage == COMPLETE)
        return NBFEC_DONE;
    if (needs(decoder) > 0)
        return NBFEC_NEED_MORE;

    error = update_plan(decoder);
    if (error)
        return error;
    if (nbf_plan_lacks(&decoder->plan, decoder->received.code) > 0)
        return NBFEC_NEED_MORE;

    nbf_received *received = &decoder->received;
    if (received->code->generator)
        nbf_small_execute(&decoder->small, &decoder->plan.field, received);
    else if (!nbf_plan_execute(&decoder->plan, received))
        return NBFEC_ERROR_MEMORY;
    nbf_received_finish(received);
    decoder->stage = COMPLETE;
    return NBFEC_DONE;
}

int nbfec_decoder_add(nbfec_decoder *decoder, uint32_t id, const void *packet, size_t size)
{
    int result = nbfec_decoder_store(decoder, id, packet, size);
    return result == NBFEC_READY ? nbfec_decoder_solve(decoder) : result;
}

int nbfec_decoder_has(const nbfec_decoder *decoder, uint32_t id)
{
    int error = check_started(decoder);
    if (error)
        return error;
    const nbf_received *received = &decoder->received;
    if (id >= received->code->source_packets)
        return NBFEC_ERROR_ID;
    return decoder->stage == COMPLETE ||
           nbf_received_has(received, nbf_source_position(received->code, id));
}

int nbfec_decoder_needs(const nbfec_decoder *decoder)
{
    int error = check_started(decoder);
    return error ? error : (int)needs(decoder);
}

int nbf_decoder_determines(nbfec_decoder *decoder, uint32_t id)
{
    int result = nbfec_decoder_has(decoder, id);
    if (result == 0)
        result = update_plan(decoder);
    if (result != 0)
        return result;
    const nbfec_code *code = decoder->received.code;
    nbf_held_packet probe = {decoder->received.zero, nbf_order_recipe(code, id)};
    nbf_term term = probe.recipe.terms[0];
    if (code->iterative)
        return nbf_nibble(decoder->plan.graph.nodes[term.symbol].unknown, term.bit) == 0;
    if (nbf_plan_lacks(&decoder->plan, code) == 0)
        return 1;

    /* It is determined exactly if its arrival would not raise the rank. */
    uint32_t item_count = decoder->plan.item_count;
    decoder->plan.field.probing = true;
    result = add_to_plan(decoder, &probe);
    decoder->plan.field.probing = false;
    decoder->plan.item_count = item_count;
    return result < 0 ? result : !result;
}
