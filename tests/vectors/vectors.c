/* The fixed test vectors, with every set of kernels that this CPU runs. It needs libc alone, so
 * that it also runs on other architectures under an emulator. It prints TAP.
 *
 *   vectors FILE [KERNELS]   check the file, and fail unless those kernels were among those run
 *   vectors FILE --print     print its lines with the digests that this build gives
 *
 * A line is: code, K, packet size, block size, first id, count, digest. Code 0 is the fountain
 * profile, and code n the paper profile with the nth of the designs below. Byte i of the block is
 * the top byte of i · 2654435761 mod 2^32. The digest is the 64-bit FNV-1a of the packets. */
#include <nbfec/nbfec.h>

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const nbfec_design designs[] = {
    {0},
    {.rate = "0.4"},
    {.extend = "2:2.7442,5:2.5055,8:1.6831,18:1.6415"},
    {.rate = "0.6"},
    {.lambda = "3:1", .rho = "6:1", .rate = "1/3", .bits = NBFEC_BITS_RANDOM, .seed = 7},
    {.rate = "0.35", .cluster = 1},
    {.rate = "0.3", .bits = NBFEC_BITS_REPEATED},
    {.extend = "2:-0.5,5:1.5"},
};

typedef struct {
    unsigned code;
    uint32_t k, packet_size, size, first_id, count;
    uint64_t digest;
} vector;

static uint64_t fnv1a(const uint8_t *bytes, size_t size)
{
    uint64_t hash = UINT64_C(0xCBF29CE484222325);
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ bytes[i]) * UINT64_C(0x100000001B3);
    return hash;
}

/* From the vector's packets less every seventh, and as many after them as it takes. */
static bool decodes(const vector *v, const nbfec_code *code, nbfec_encoder *encoder,
                    const uint8_t *block)
{
    nbfec_decoder *decoder = NULL;
    uint8_t *rebuilt = calloc(1, v->size + v->packet_size);
    uint8_t *packet = rebuilt + v->size;
    int status = rebuilt ? nbfec_decoder_new(&decoder, code, v->packet_size) : -1;
    if (status == 0)
        status = nbfec_decoder_start(decoder, rebuilt, v->size);
    for (uint32_t i = 0; status == NBFEC_NEED_MORE && i < 3 * v->k + 100; i++)
        if (i % 7 != 0 && (status = nbfec_encoder_emit(encoder, v->first_id + i, 1, packet)) == 0)
            status = nbfec_decoder_add(decoder, v->first_id + i, packet, v->packet_size);
    bool right = status == NBFEC_DONE && memcmp(rebuilt, block, v->size) == 0;
    nbfec_decoder_free(decoder);
    free(rebuilt);
    return right;
}

/* Returns the digest of the packets, or 0 if they cannot be made or do not decode. */
static uint64_t run(const vector *v, nbfec_kernels kernels)
{
    nbfec_code_options options = {.kernels = kernels};
    if (v->code > 0) {
        options.profile = NBFEC_PROFILE_PAPER;
        options.design = &designs[v->code - 1];
    }
    nbfec_code *code = NULL;
    nbfec_encoder *encoder = NULL;
    size_t length = (size_t)v->count * v->packet_size;
    uint8_t *block = malloc(v->size + length);
    for (uint32_t i = 0; block && i < v->size; i++)
        block[i] = (uint8_t)(i * 2654435761U >> 24);
    bool good = block && nbfec_code_new(&code, v->k, &options) == 0 &&
                nbfec_encoder_new(&encoder, code, v->packet_size) == 0 &&
                nbfec_encoder_load(encoder, block, v->size) == 0 &&
                nbfec_encoder_emit(encoder, v->first_id, v->count, block + v->size) == 0 &&
                decodes(v, code, encoder, block);
    uint64_t digest = good ? fnv1a(block + v->size, length) : 0;
    nbfec_encoder_free(encoder);
    nbfec_code_free(code);
    free(block);
    return digest;
}

/* Returns how many vectors failed, or -1 if the file has none or a wrong line. */
static int check_file(FILE *file, nbfec_kernels kernels, bool print)
{
    int failures = -1;
    char line[200];
    rewind(file);
    while (fgets(line, sizeof line, file)) {
        vector v;
        if (sscanf(line, "%u %" SCNu32 " %" SCNu32 " %" SCNu32 " %" SCNu32 " %" SCNu32 " %" SCNx64,
                   &v.code, &v.k, &v.packet_size, &v.size, &v.first_id, &v.count, &v.digest) != 7 ||
            v.code > sizeof designs / sizeof *designs)
            return -1;
        uint64_t digest = run(&v, kernels);
        failures += (failures < 0) + (digest == 0 || (digest != v.digest && !print));
        if (print)
            printf("%.*s %016" PRIx64 "\n", (int)(strrchr(line, ' ') - line), line, digest);
        else if (digest != v.digest)
            printf("# %016" PRIx64 " for %s", digest, line);
    }
    return failures;
}

int main(int argc, char **argv)
{
    FILE *file = argc > 1 ? fopen(argv[1], "r") : NULL;
    if (!file) {
        fprintf(stderr, "usage: vectors FILE [KERNELS | --print]\n");
        return 2;
    }
    const char *wanted = argc > 2 ? argv[2] : "portable";
    if (strcmp(wanted, "--print") == 0)
        return check_file(file, NBFEC_KERNELS_PORTABLE, true) != 0;

    int cases = 0;
    bool failed = false;
    bool seen = false;
    for (nbfec_kernels kernels = NBFEC_KERNELS_PORTABLE; kernels <= NBFEC_KERNELS_NEON; kernels++) {
        nbfec_code *code;
        if (nbfec_code_new(&code, 1, &(nbfec_code_options){.kernels = kernels}) != 0)
            continue;
        bool passed = check_file(file, kernels, false) == 0;
        printf("%s %d - %s\n", passed ? "ok" : "not ok", ++cases, nbfec_code_kernels(code));
        failed |= !passed;
        seen |= strcmp(nbfec_code_kernels(code), wanted) == 0;
        nbfec_code_free(code);
    }
    if (!seen)
        printf("not ok %d - the %s kernels did not run\n", ++cases, wanted);
    printf("1..%d\n", cases);
    fclose(file);
    return failed || !seen;
}
