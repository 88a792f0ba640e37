/* Checks the options, sizes a code and runs the stages of its construction. */
#include "lib/code/code.h"

/* The rank that the sparse code lacks grows with K, and the hidden planes make it up. */
static uint32_t hidden_symbols_for(uint32_t source_packets)
{
    uint32_t hidden = 4;
    while (hidden < NBF_MAX_HIDDEN_SYMBOLS && 7 * hidden * hidden < source_packets)
        hidden++;
    return hidden;
}

static int check_options(const nbfec_code_options *options)
{
    bool valid =
        (options->profile == NBFEC_PROFILE_PAPER ? options->iterative <= 1
                                                 : options->profile == NBFEC_PROFILE_FOUNTAIN &&
                                                       !options->iterative && !options->design) &&
        (unsigned)options->kernels <= NBFEC_KERNELS_NEON &&
        !options->allocator.allocate == !options->allocator.release;
    for (size_t i = 0; i < sizeof options->reserved_numbers / sizeof(uint32_t); i++)
        valid = valid && options->reserved_numbers[i] == 0;
    for (size_t i = 0; i < sizeof options->reserved_pointers / sizeof(void *); i++)
        valid = valid && !options->reserved_pointers[i];
    return valid ? 0 : NBFEC_ERROR_OPTIONS;
}

static int build_fountain(nbfec_code *code, uint32_t variant)
{
    code->seed = variant << 16 | code->source_packets;
    code->parity_symbols = code->source_symbols + NBF_EXTRA_PARITY;
    code->hidden_symbols = hidden_symbols_for(code->source_packets);

    nbf_random random = {code->seed};
    bool built =
        nbf_chain_build(code, &random) && nbf_order_build(code) && nbf_precode_build(code, &random);
    return built ? 0 : NBFEC_ERROR_MEMORY;
}

int nbf_code_new_variant(nbfec_code **code, uint32_t source_packets,
                         const nbfec_code_options *options, uint32_t variant)
{
    static const nbfec_code_options defaults;
    if (!code)
        return NBFEC_ERROR_NULL;
    *code = NULL;
    if (!options)
        options = &defaults;
    if (source_packets < 1 || source_packets > NBFEC_MAX_SOURCE_PACKETS)
        return NBFEC_ERROR_SOURCE_PACKETS;
    int error = check_options(options);
    if (error)
        return error;
    const nbf_kernels *kernels = nbf_kernels_select(options->kernels);
    if (!kernels)
        return NBFEC_ERROR_KERNELS;

    nbfec_code *made = nbf_pool_new_owner(&options->allocator, sizeof *made);
    if (!made)
        return NBFEC_ERROR_MEMORY;
    made->kernels = kernels;
    made->max_inactive = options->max_inactive ? options->max_inactive : UINT32_MAX;
    made->iterative = options->iterative;
    made->source_packets = source_packets;
    made->source_symbols = (source_packets + NBF_PLANES - 1) / NBF_PLANES;
    error = options->profile == NBFEC_PROFILE_PAPER ? nbf_paper_build(made, options->design)
                                                    : build_fountain(made, variant);
    if (error) {
        nbfec_code_free(made);
        return error;
    }
    *code = made;
    return 0;
}

int nbfec_code_new(nbfec_code **code, uint32_t source_packets, const nbfec_code_options *options)
{
    bool listed = source_packets >= 1 && source_packets <= NBF_LISTED_VARIANTS;
    return nbf_code_new_variant(code, source_packets, options,
                                listed ? nbf_variants[source_packets - 1] : 0);
}

void nbfec_code_free(nbfec_code *code)
{
    if (code)
        nbf_pool_free(&code->pool);
}

int nbfec_code_length(const nbfec_code *code)
{
    if (!code)
        return NBFEC_ERROR_NULL;
    return (int)(nbf_has_chain(code) ? code->source_packets + NBF_PLANES * code->parity_symbols
                                     : code->paper.length);
}

const char *nbfec_code_kernels(const nbfec_code *code)
{
    return code ? code->kernels->name : NULL;
}

int nbf_check_packet_size(size_t packet_size)
{
    return packet_size < 1 || packet_size > NBFEC_MAX_PACKET_SIZE ? NBFEC_ERROR_PACKET_SIZE : 0;
}

int nbf_check_block(const nbfec_code *code, size_t packet_size, const void *block, size_t size)
{
    if (!block && size > 0)
        return NBFEC_ERROR_NULL;
    return size > (uint64_t)code->source_packets * packet_size ? NBFEC_ERROR_BLOCK_SIZE : 0;
}
