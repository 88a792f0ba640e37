/* Encodes a block, loses every third packet, and decodes it.
 *
 *     cc codec.c $(pkg-config --cflags --libs nbfec) */
#include <nbfec/nbfec.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    SOURCE_PACKETS = 1000,
    PACKET_SIZE = 1280
};

static int check(int result)
{
    if (result < 0) {
        fprintf(stderr, "nbfec: %s\n", nbfec_strerror(result));
        exit(1);
    }
    return result;
}

int main(void)
{
    static unsigned char block[SOURCE_PACKETS * PACKET_SIZE], copy[sizeof block];
    for (size_t i = 0; i < sizeof block; i++)
        block[i] = (unsigned char)(i % 251);

    /* Each end builds the same code from the number of packets alone. */
    nbfec_code *code;
    nbfec_encoder *encoder;
    nbfec_decoder *decoder;
    check(nbfec_code_new(&code, SOURCE_PACKETS, NULL));
    check(nbfec_encoder_new(&encoder, code, PACKET_SIZE));
    check(nbfec_encoder_load(encoder, block, sizeof block));
    check(nbfec_decoder_new(&decoder, code, PACKET_SIZE));
    check(nbfec_decoder_start(decoder, copy, sizeof copy));

    /* A packet travels with its id. There is no last one: send until the block is done. */
    unsigned arrived = 0;
    int status = NBFEC_NEED_MORE;
    for (uint32_t id = 0; status != NBFEC_DONE; id++) {
        unsigned char packet[PACKET_SIZE];
        check(nbfec_encoder_emit(encoder, id, 1, packet));
        if (id % 3 == 0)
            continue;
        status = check(nbfec_decoder_add(decoder, id, packet, sizeof packet));
        arrived++;
    }
    printf("rebuilt %d packets from %u\n", SOURCE_PACKETS, arrived);

    nbfec_decoder_free(decoder);
    nbfec_encoder_free(encoder);
    nbfec_code_free(code);
    return memcmp(block, copy, sizeof block) != 0;
}
