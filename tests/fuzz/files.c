/* The receiver of files and pipes, with its ledgers and solver, behind a scripted network. Every
 * sender sends the same pattern, so that a byte's offset says what it must be. */
#include "proto/receiver.h"
#include "proto/segmenter.h"
#include "tests/fuzz/wire.h"

enum {
    PACKET = NBF_MIN_PACKET_SIZE,
    SENDERS = 2,
    SEGMENT_ROOM = 4096
};
#define AMPLE (8 * NBF_MEBIBYTE)

typedef struct {
    nbf_sender sender;
    nbf_segmenter segmenter;
    nbf_segment segment; /* of files, only its stripe */
    uint32_t segments_left, bearable_loss;
    bool delivered;
} origin;

/* Stands for the partial download: a list, in the transfer's context. */
typedef struct kept {
    struct kept *next;
    uint64_t slot;
    uint8_t packet[];
} kept;

typedef struct {
    wire net;
    origin origins[SENDERS];
    nbf_receiver receiver;
    nbf_solver solver;
    uint32_t pace, arrivals; /* the receiver does its work after every so many datagrams */
    bool gave_up;
} rig;

static void open_files(origin *from, script *input, nbf_sender_options *options)
{
    nbf_layout *layout = &options->layout;
    layout->source_packets = 1 + choose(input, 48);
    layout->blocks = 1 + choose(input, 3);
    uint32_t rows = 3 * layout->source_packets + 30;
    size_t size = nbf_layout_block_size(layout);
    uint8_t *block = zeros(size), *packets = zeros((size_t)layout->blocks * rows * PACKET);
    nbf_coder coder = {0};
    for (size_t i = 0; i < layout->blocks; i++) {
        fill_pattern(block, size, i * size);
        REQUIRE(nbf_coder_emit(&coder, layout, block, 0, rows, packets + i * rows * PACKET) >= 0);
    }
    nbf_coder_close(&coder);
    free(block);
    from->segment.stripe = (nbf_stripe){0, rows, packets};
    from->bearable_loss = layout->source_packets;
    options->mode = NBF_SEND_UNTIL_REPORTS;
    nbf_sender_init(&from->sender, options);
    nbf_sender_stop(&from->sender, rows);
}

static void open_origin(rig *test, origin *from, script *input)
{
    uint32_t choice = choose(input, 8);
    nbfec_profile profile = choice >= 6 ? NBFEC_PROFILE_PAPER : NBFEC_PROFILE_FOUNTAIN;
    nbf_sender_options options = {.cipher = test->net.cipher,
                                  .transfer = 1 + (uint64_t)(from - test->origins),
                                  .layout = {.packet_size = PACKET, .profile = profile},
                                  .mode = NBF_SEND_PIPE};
    if (choice % 2 == 0) {
        open_files(from, input, &options);
        return;
    }
    from->segments_left = 1 + choose(input, 4);
    /* Opening one takes longer than a whole run, so each run begins with a copy. */
    static nbf_segmenter fresh[2];
    nbf_segmenter_options cutting = {.packet_size = PACKET, .profile = profile, .max_loss = 0.1};
    REQUIRE(fresh[profile].contents || nbf_segmenter_open(&fresh[profile], &cutting));
    from->segmenter = fresh[profile];
    from->segmenter.contents = zeros(SEGMENT_ROOM);
    nbf_sender_init(&from->sender, &options);
}

static void send_next(rig *test, origin *from)
{
    nbf_segmenter *segmenter = &from->segmenter;
    if (nbf_sender_wants_segment(&from->sender)) {
        segmenter->size = 13 * choose(test->net.input, 256);
        fill_pattern(segmenter->contents, segmenter->size, segmenter->offset);
        REQUIRE(nbf_segmenter_cut(segmenter, --from->segments_left == 0, &from->segment) >= 0);
        nbf_sender_begin_segment(&from->sender, &from->segment);
    }
    uint8_t bytes[PACKET + NBF_MAX_OVERHEAD];
    wire_carry(&test->net, bytes,
               nbf_sender_next(&from->sender, &from->segment.stripe, test->net.now, bytes));
}

static void keep(rig *test, const nbf_arrival *arrival)
{
    nbf_transfer *transfer = arrival->transfer;
    size_t size = transfer->layout.packet_size;
    REQUIRE(arrival->slot < nbf_ledger_repair_slot(&transfer->layout, transfer->layout.blocks));
    if (!test->net.forged && arrival->slot < nbf_layout_packets(&transfer->layout))
        REQUIRE(is_pattern(arrival->packet, size, arrival->slot * size));
    kept *entry = zeros(sizeof *entry + size);
    entry->next = transfer->context;
    entry->slot = arrival->slot;
    memcpy(entry->packet, arrival->packet, size);
    transfer->context = entry;
}

static void solve_block(rig *test, const nbf_transfer *transfer, const nbf_holding *holding)
{
    const nbf_layout *layout = &transfer->layout;
    nbf_solver *solver = &test->solver;
    size_t size = layout->packet_size, found = 0;
    uint64_t first = nbf_ledger_source_slot(layout, holding->block, 0);
    int64_t before = allocated();
    REQUIRE(nbf_solver_fit(solver, layout) == 0);
    for (const kept *entry = transfer->context; entry; entry = entry->next) {
        uint64_t source = entry->slot - first, repair = entry->slot - holding->repair_slot;
        if (source < layout->source_packets)
            memcpy(solver->block + source * size, entry->packet, size);
        else if (repair < holding->repair_count)
            memcpy(solver->repair + repair * size, entry->packet, size);
        found += source < layout->source_packets || repair < holding->repair_count;
    }
    REQUIRE(found == holding->source_count + holding->repair_count);
    nbf_solution solution;
    REQUIRE(nbf_solver_run(solver, holding, &solution) == 0);
    REQUIRE(allocated() - before <= (int64_t)test->receiver.solver);
    if (!solution.needs && !test->net.forged)
        REQUIRE(is_pattern(solver->block, nbf_layout_block_size(layout), first * size));
    nbf_ledger_settle(transfer->ledger, holding, solution);
}

typedef enum {
    GOING,
    DELIVERED,
    FAILED
} outcome;

static outcome work_on_files(rig *test, const nbf_transfer *transfer)
{
    static uint32_t ids[3 * NBFEC_MAX_SOURCE_PACKETS];
    nbf_holding holding = {.ids = ids};
    while (nbf_ledger_take(transfer->ledger, &holding))
        solve_block(test, transfer, &holding);
    return nbf_ledger_progress(transfer->ledger)->blocks_left ? GOING : DELIVERED;
}

static outcome work_on_pipe(rig *test, nbf_reassembly *pipe)
{
    for (nbf_held_segment *segment; (segment = nbf_reassembly_gathering(pipe));) {
        nbf_solution solution;
        while (nbf_ledger_take(segment->ledger, &segment->holding)) {
            REQUIRE(nbf_segment_solve(segment, &test->solver, &solution) == 0);
            nbf_segment_settle(segment, &test->solver, solution);
        }
        if (nbf_ledger_progress(segment->ledger)->blocks_left)
            break;
        if (!nbf_segment_verify(segment) || !nbf_reassembly_check(pipe))
            return FAILED;
    }
    /* A segment has digests, so not even a forgery may change it. */
    for (const nbf_held_segment *ready; (ready = nbf_reassembly_ready(pipe));) {
        REQUIRE(is_pattern(ready->slots, ready->footer.contents_size, ready->offset));
        nbf_reassembly_release(pipe);
    }
    return pipe->whole ? DELIVERED : GOING;
}

static void close_transfer(rig *test, nbf_transfer *transfer, uint64_t until)
{
    for (kept *entry = transfer->context, *next; entry; entry = next) {
        next = entry->next;
        free(entry);
    }
    nbf_receiver_close(&test->receiver, transfer, test->net.now, until);
}

static void evict(void *context, nbf_transfer *transfer, uint64_t now)
{
    rig *test = context;
    REQUIRE(now == test->net.now && !nbf_transfer_established(transfer));
    test->gave_up = true;
    close_transfer(test, transfer, 0);
}

static void work_on(rig *test, nbf_transfer *transfer)
{
    outcome result =
        transfer->pipe ? work_on_pipe(test, transfer->pipe) : work_on_files(test, transfer);
    if (result != GOING && !test->net.forged) {
        origin *from = &test->origins[transfer->id - 1];
        REQUIRE(result == DELIVERED && !from->delivered);
        REQUIRE(!transfer->pipe || transfer->pipe->checked_size == from->segmenter.offset);
        from->delivered = true;
    }
    if (result != GOING) {
        close_transfer(test, transfer, result == DELIVERED ? NBF_NEVER : test->net.now + 1);
    } else if (nbf_receiver_look(&test->receiver, transfer, test->net.now) != NBF_TRANSFER_GOING) {
        test->gave_up = true;
        close_transfer(test, transfer, 0);
    }
}

static void work(rig *test)
{
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++)
        if (nbf_transfer_open(&test->receiver.transfers[i]))
            work_on(test, &test->receiver.transfers[i]);
}

/* Memory that the allowance does not know of. What it sets aside for the caller is not allocated.
 */
static int64_t uncounted(const nbf_receiver *receiver)
{
    uint64_t counted = receiver->allowance.used - receiver->solver;
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++)
        counted -= receiver->transfers[i].buffers;
    return allocated() - (int64_t)counted;
}

static void arrive(void *context, const uint8_t *bytes, size_t size)
{
    rig *test = context;
    const nbf_allowance *allowance = &test->receiver.allowance;
    nbf_arrival arrival;
    int64_t before = uncounted(&test->receiver);
    bool useful = nbf_receiver_push(&test->receiver, bytes, size, test->net.now, &arrival);
    REQUIRE(allowance->used <= allowance->limit);
    REQUIRE(test->net.key || uncounted(&test->receiver) <= before);
    REQUIRE(!useful || nbf_receiver_hopeful(&test->receiver, test->net.now));
    REQUIRE(!useful || !nbf_receiver_timed_out(&test->receiver, test->net.now));
    if (useful && arrival.transfer->ledger)
        keep(test, &arrival);
    if (++test->arrivals % test->pace == 0)
        work(test);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    script input = begin_script(bytes, size);
    rig *test = zeros(sizeof *test);
    nbf_receiver *receiver = &test->receiver;
    wire_open(&test->net, &input, arrive, test);
    REQUIRE(nbf_cipher_new(&receiver->cipher, test->net.key) == 0);
    receiver->evict = evict;
    receiver->context = test;
    receiver->timeout = 30 * NBF_SECOND;
    receiver->allowance.limit = choose(&input, 2) ? 300000 + 4000 * choose(&input, 256) : AMPLE;
    receiver->max_size = choose(&input, 2) ? NBF_MEBIBYTE : 0;
    test->pace = 1 + choose(&input, 40);
    size_t count = 1 + choose(&input, SENDERS);
    for (size_t i = 0; i < count; i++)
        open_origin(test, &test->origins[i], &input);
    for (size_t turn = 0, idle = 0; idle < count; turn++) {
        origin *from = &test->origins[turn % count];
        idle = nbf_sender_done(&from->sender) ? idle + 1 : 0;
        if (!idle)
            send_next(test, from);
    }
    wire_close(&test->net);
    work(test);

    bool fair = !test->net.forged && !test->gave_up && receiver->allowance.limit == AMPLE;
    for (origin *from = test->origins; from < test->origins + count; from++) {
        REQUIRE(from->delivered || !fair || test->net.lost > from->bearable_loss);
        nbf_segmenter_close(&from->segmenter);
        free(from->segment.stripe.packets);
    }
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++)
        if (nbf_transfer_open(&receiver->transfers[i]))
            close_transfer(test, &receiver->transfers[i], 0);
    REQUIRE(receiver->allowance.used == 0);
    nbf_solver_close(&test->solver);
    nbf_cipher_free(receiver->cipher);
    free(test);
    return 0;
}
