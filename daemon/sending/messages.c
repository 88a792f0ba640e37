#include "daemon/sending/messages.h"

#include <inttypes.h>
#include <stdio.h>

#include "daemon/support/report.h"

static void announce_pipe(const nbf_transmission *run)
{
    uint64_t capacity = nbf_input_capacity(run->input);
    nbf_say("sending standard input to %s, in segments of at most %s, for up to %g%% loss",
            nbf_address_text(&run->plan->destination).text, nbf_size_text(capacity).text,
            100 * run->sender.options.max_loss);
    nbf_event("start", "{ss ss sI sI}", "transfer",
              nbf_transfer_text(run->sender.options.transfer).text, "name", "-", "segment_size",
              NBF_COUNT(capacity), "packet_size", NBF_COUNT(run->plan->pipe.packet_size));
}

static nbf_phrase amount_text(const nbf_transmission *run)
{
    const nbf_sender *sender = &run->sender;
    nbf_phrase amount = {"repair until it is stopped"};
    if (sender->options.mode == NBF_SEND_UNTIL_REPORTS)
        snprintf(amount.text, sizeof amount.text, "repair until %" PRIu32 " %s reported",
                 run->roll.wanted, run->roll.wanted == 1 ? "receiver has" : "receivers have");
    else if (sender->options.mode == NBF_SEND_ENOUGH)
        snprintf(amount.text, sizeof amount.text,
                 "%" PRIu64 " repair packets a block, for up to %g%% loss",
                 sender->rows - sender->options.layout.source_packets,
                 100 * sender->options.max_loss);
    return amount;
}

static void announce_files(const nbf_transmission *run)
{
    const nbf_source *source = run->plan->source;
    const nbf_layout *layout = &source->layout;
    uint64_t rows = run->sender.rows;
    const nbf_census *census = &source->catalog.census;
    nbf_say("sending %s%s to %s", census->roots ? source->entry.name : "nothing",
            nbf_census_text(census, source->entry.size).text,
            nbf_address_text(&run->plan->destination).text);
    nbf_say("%" PRIu32 " block%s of %" PRIu32 " x %" PRIu32 " bytes, and %s", layout->blocks,
            layout->blocks == 1 ? "" : "s", layout->source_packets, layout->packet_size,
            amount_text(run).text);
    nbf_event("start", "{ss so sI sI sI so* sI sI sI sI sI}", "transfer",
              nbf_transfer_text(run->sender.options.transfer).text, "name",
              nbf_json_text(source->entry.name), "size", NBF_COUNT(source->entry.size), "blocks",
              NBF_COUNT(layout->blocks), "source_packets", NBF_COUNT(layout->source_packets),
              "repair_packets",
              rows == NBF_ENDLESS ? NULL : json_integer(NBF_COUNT(rows - layout->source_packets)),
              "packet_size", NBF_COUNT(layout->packet_size), "files", NBF_COUNT(census->files),
              "folders", NBF_COUNT(census->folders), "links", NBF_COUNT(census->links), "skipped",
              NBF_COUNT(source->skipped));
}

void nbf_tell_sender_start(const nbf_transmission *run)
{
    if (run->input)
        announce_pipe(run);
    else
        announce_files(run);
}

/* A segment's bytes count in step with its rows. */
static uint64_t pipe_bytes_sent(const nbf_transmission *run)
{
    const nbf_segment *segment = run->segment;
    return segment ? segment->offset + segment->size * run->sender.row / segment->stripe.rows : 0;
}

void nbf_tell_sender_progress(const nbf_transmission *run)
{
    const nbf_sender *sender = &run->sender;
    const nbf_layout *layout = &sender->options.layout;
    uint64_t elapsed = uv_hrtime() - run->started;
    uint64_t done = sender->row * layout->blocks + sender->column;
    uint64_t total = sender->rows == NBF_ENDLESS ? 0 : sender->rows * layout->blocks;
    double copies = (double)done / (double)nbf_layout_packets(layout);
    nbf_phrase rate = nbf_rate_text(sender->bytes, elapsed);
    char detail[256];
    if (run->input) {
        done = pipe_bytes_sent(run);
        total = done <= run->plan->pipe_size ? run->plan->pipe_size : 0;
        snprintf(detail, sizeof detail, "%s  %s sent", rate.text, nbf_size_text(done).text);
    } else if (run->roll.wanted) {
        snprintf(detail, sizeof detail,
                 "%s  %.2f times the size sent  %" PRIu32 " of %" PRIu32 " reported", rate.text,
                 copies, run->roll.count, run->roll.wanted);
    } else if (!total) {
        snprintf(detail, sizeof detail, "%s  %.2f times the size sent", rate.text, copies);
    } else {
        snprintf(detail, sizeof detail, "%s", rate.text);
    }
    nbf_report_progress(done, total, elapsed, detail,
                        json_pack("{sI sI}", "datagrams", NBF_COUNT(sender->datagrams),
                                  "wire_bytes", NBF_COUNT(sender->bytes)));
}

static json_t *recipient_fields(const nbf_transmission *run, uint32_t index)
{
    const nbf_recipient *recipient = &run->recipients[index];
    return json_pack("{ss so ss sf}", "receiver", nbf_transfer_text(run->roll.ids[index]).text,
                     "name", nbf_json_text(recipient->name), "address",
                     nbf_address_text(&recipient->address).text, "seconds",
                     (double)recipient->elapsed / 1e9);
}

void nbf_tell_sender_report(const nbf_transmission *run)
{
    const nbf_recipient *recipient = &run->recipients[run->roll.count - 1];
    nbf_say("receiver %" PRIu32 " of %" PRIu32 " has it after %s: %s %s", run->roll.count,
            run->roll.wanted, nbf_time_text(recipient->elapsed).text,
            nbf_address_text(&recipient->address).text, recipient->name);
    nbf_event("report", "o", recipient_fields(run, run->roll.count - 1));
}

static json_t *list_recipients(const nbf_transmission *run)
{
    json_t *list = run->roll.wanted ? json_array() : NULL;
    for (uint32_t i = 0; i < run->roll.count; i++)
        json_array_append_new(list, recipient_fields(run, i));
    return list;
}

/* Of a complete run. NULL if not all was read. */
static const uint8_t *digest_of(const nbf_transmission *run)
{
    if (run->input)
        return nbf_input_digest(run->input);
    return run->feed && nbf_feed_scanned(run->feed) ? run->plan->source->footer.digest : NULL;
}

void nbf_tell_sender_summary(const nbf_transmission *run, bool complete)
{
    const nbf_sender *sender = &run->sender;
    uint64_t elapsed = run->finished - run->started;
    nbf_say("%s %" PRIu64 " datagrams, %s on the wire, in %s (%s)",
            complete ? "sent" : "stopped after", sender->datagrams,
            nbf_size_text(sender->bytes).text, nbf_time_text(elapsed).text,
            nbf_rate_text(sender->bytes, elapsed).text);
    if (run->roll.wanted)
        nbf_say("%" PRIu32 " of %" PRIu32 " receivers reported", run->roll.count, run->roll.wanted);
    const uint8_t *hashed = complete ? digest_of(run) : NULL;
    nbf_phrase digest = hashed ? nbf_digest_text(hashed) : (nbf_phrase){0};
    if (hashed)
        nbf_say("sha256 %s", digest.text);
    json_t *size = run->input && complete ? json_integer(NBF_COUNT(pipe_bytes_sent(run))) : NULL;
    nbf_event("summary", "{sb sI sI sI sf ss* so* so*}", "complete", complete, "datagrams",
              NBF_COUNT(sender->datagrams), "wire_bytes", NBF_COUNT(sender->bytes), "unsent",
              NBF_COUNT(run->udp ? nbf_udp_count(run->udp)->refused : 0), "seconds",
              (double)elapsed / 1e9, "sha256", hashed ? digest.text : NULL, "size", size,
              "receivers", list_recipients(run));
}
