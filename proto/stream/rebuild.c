#include "proto/stream/rebuild.h"

static bool solve(nbfec_decoder *decoder, uint8_t *block, nbf_held *const *datagrams, uint32_t k,
                  const nbf_queue *repair)
{
    size_t size = repair->first->size;
    int status = nbfec_decoder_start(decoder, block, k * size);
    for (uint32_t id = 0; id < k && status >= 0; id++) {
        if (!datagrams[id])
            continue;
        if (datagrams[id]->size > size - NBF_STREAM_LENGTH_SIZE)
            return false;
        nbf_held_to_packet(datagrams[id], block + id * size, size);
        status = nbfec_decoder_store(decoder, id, block + id * size, size);
    }
    for (const nbf_held *packet = repair->first; packet && status >= 0; packet = packet->next)
        status = nbfec_decoder_store(decoder, packet->id, packet->bytes, size);
    return status >= 0 && nbfec_decoder_solve(decoder) == NBFEC_DONE;
}

uint32_t nbf_rebuild(nbf_heap *heap, nbf_held **datagrams, uint32_t k, const nbf_queue *repair)
{
    size_t size = repair->first->size;
    uint8_t *block = nbf_heap_take(heap, k * size);
    nbfec_code *code = NULL;
    nbfec_decoder *decoder = NULL;
    bool solved = block && nbf_heap_code(heap, &code, k) == 0 &&
                  nbfec_decoder_new(&decoder, code, size) == 0 &&
                  solve(decoder, block, datagrams, k, repair);
    int needs = solved ? 0 : nbfec_decoder_needs(decoder);
    nbfec_decoder_free(decoder);
    nbfec_code_free(code);
    for (uint32_t id = 0; solved && id < k; id++)
        if (!datagrams[id])
            datagrams[id] = nbf_held_from_packet(heap, id, block + id * size, size);
    nbf_heap_give(heap, block);
    return solved || needs > 0 ? (uint32_t)needs : 1;
}
