#include "daemon/receiving/messages.h"

#include <inttypes.h>
#include <stdio.h>

#include "daemon/support/report.h"

/* The gaps in a transfer's sequence, by who is to blame. */
typedef struct {
    uint64_t received, lost, overflow, sent;
} losses;

static losses losses_of(nbf_account account)
{
    const nbf_window *window = &account.transfer->window;
    uint64_t gaps = nbf_window_lost(window), overflow = nbf_least(gaps, account.overflow);
    return (losses){window->received, gaps - overflow, overflow, window->received + gaps};
}

static nbf_phrase loss_text(losses loss)
{
    nbf_phrase text;
    if (loss.overflow)
        snprintf(text.text, sizeof text.text, "%.8s lost, %.8s dropped here",
                 nbf_share_text(loss.lost, loss.sent).text,
                 nbf_share_text(loss.overflow, loss.sent).text);
    else
        snprintf(text.text, sizeof text.text, "%.8s lost",
                 nbf_share_text(loss.lost, loss.sent).text);
    return text;
}

/* The fields that all events of a running transfer have, added to these. */
static json_t *with_counts(nbf_account account, json_t *fields)
{
    losses loss = losses_of(account);
    json_t *all =
        json_pack("{ss sI sI sI}", "transfer", nbf_transfer_text(account.transfer->id).text,
                  "received", NBF_COUNT(loss.received), "lost", NBF_COUNT(loss.lost), "overflow",
                  NBF_COUNT(loss.overflow));
    json_object_update(all, fields);
    json_decref(fields);
    return all;
}

void nbf_tell_start(const nbf_transfer *transfer)
{
    uint64_t size = nbf_layout_size(&transfer->layout);
    nbf_phrase id = nbf_transfer_text(transfer->id);
    nbf_say("receiving transfer %s (%s)", id.text,
            transfer->pipe ? "a pipe" : nbf_size_text(size).text);
    nbf_event("start", "{ss sb so*}", "transfer", id.text, "pipe", transfer->pipe != NULL,
              "bundle_size", transfer->pipe ? NULL : json_integer(NBF_COUNT(size)));
}

void nbf_tell_resumed(nbf_account account)
{
    nbf_phrase id = nbf_transfer_text(account.transfer->id);
    uint64_t packets = account.result->resumed;
    nbf_say("resuming transfer %s with %s from an earlier run", id.text,
            nbf_share_text(packets, nbf_layout_packets(&account.transfer->layout)).text);
    nbf_event("resumed", "{ss sI}", "transfer", id.text, "packets", NBF_COUNT(packets));
}

void nbf_tell_progress(nbf_account account, uint64_t now)
{
    const nbf_transfer *transfer = account.transfer;
    uint64_t total = 0, done = 0, bytes = account.result->written;
    uint64_t elapsed = nbf_most(now - transfer->started, 1);
    double seconds = (double)elapsed / 1e9, whole_time = (double)elapsed;
    json_t *left = NULL;
    if (transfer->ledger) {
        total = nbf_layout_packets(&transfer->layout);
        done = total - nbf_least(total, nbf_ledger_progress(transfer->ledger)->missing);
        /* What an earlier run fetched says nothing of the rate. */
        uint64_t fresh = nbf_most(done - nbf_least(done, account.result->resumed), 1);
        bytes = fresh * transfer->layout.packet_size;
        whole_time *= (double)done / (double)fresh;
        left = json_real(seconds * (double)(total - done) / (double)fresh);
    }
    losses loss = losses_of(account);
    char detail[3 * sizeof(nbf_phrase) + 8];
    snprintf(detail, sizeof detail, "%s%s%s  %s", total ? "" : nbf_size_text(bytes).text,
             total ? "" : "  ", nbf_rate_text(bytes, elapsed).text, loss_text(loss).text);
    json_t *fields =
        json_pack("{sf sf sf so*}", "seconds", seconds, "rate", 8 * (double)bytes / seconds, "loss",
                  (double)loss.lost / (double)nbf_most(loss.sent, 1), "seconds_left", left);
    nbf_report_progress(done, total, whole_time < 1e18 ? (uint64_t)whole_time : elapsed, detail,
                        with_counts(account, fields));
}

static void tell_census(const nbf_delivery *delivery, json_t *fields)
{
    const nbf_census *census = &delivery->census;
    if (delivery->skipped)
        nbf_warn(
            "skipped %" PRIu32
            " link%s that may lead out of the folder, starting with %s (--any-links allows them)",
            delivery->skipped, delivery->skipped == 1 ? "" : "s", delivery->first_skipped.text);
    json_object_set_new(fields, "files", json_integer(census->files));
    json_object_set_new(fields, "folders", json_integer(census->folders));
    json_object_set_new(fields, "links", json_integer(census->links - delivery->skipped));
    json_object_set_new(fields, "skipped", json_integer(delivery->skipped));
}

void nbf_tell_delivery(nbf_account account)
{
    const nbf_transfer *transfer = account.transfer;
    const nbf_delivery *delivery = &account.result->delivery;
    const nbf_reassembly *pipe = transfer->pipe;
    const nbf_progress *progress = pipe ? &pipe->totals : nbf_ledger_progress(transfer->ledger);
    uint64_t packets = pipe ? pipe->packets : nbf_layout_packets(&transfer->layout);
    uint64_t size = delivery->footer.contents_size, elapsed = uv_hrtime() - transfer->started;
    losses loss = losses_of(account);
    nbf_phrase digest = nbf_digest_text(delivery->footer.digest);
    nbf_say("received %s%s in %s (%s)", *delivery->name ? delivery->name : "nothing",
            nbf_census_text(&delivery->census, size).text, nbf_time_text(elapsed).text,
            nbf_rate_text(size, elapsed).text);
    nbf_say("lost %" PRIu64 " of %" PRIu64 " datagrams (%s), and rebuilt %" PRIu64
            " source packets",
            loss.lost, loss.sent, nbf_share_text(loss.lost, loss.sent).text, progress->repaired);
    if (loss.overflow)
        nbf_say("our own socket dropped about %" PRIu64 " more", loss.overflow);
    nbf_say("overhead %" PRIu64 " packet%s beyond the %" PRIu64 " of the source (%.3f%%)",
            progress->overhead, progress->overhead == 1 ? "" : "s", packets,
            100 * (double)progress->overhead / (double)packets);
    nbf_say("sha256 %s verified", digest.text);
    json_t *fields = json_pack("{so sI ss sf sI sI}", "name", nbf_json_text(delivery->name), "size",
                               NBF_COUNT(size), "sha256", digest.text, "seconds",
                               (double)elapsed / 1e9, "repaired", NBF_COUNT(progress->repaired),
                               "overhead", NBF_COUNT(progress->overhead));
    tell_census(delivery, fields);
    nbf_event("complete", "o", with_counts(account, fields));
}

typedef struct {
    const char *name, *advice;
} cause;

static cause cause_of(const nbf_transfer *transfer, nbf_outlook outlook)
{
    const nbf_reassembly *pipe = transfer->pipe;
    if (outlook == NBF_TRANSFER_GOING)
        return (cause){"stopped", "the receiver has stopped"};
    if (outlook == NBF_TRANSFER_STALLED)
        return (cause){"stalled", "its sender has gone silent"};
    if (pipe && !pipe->checked && !nbf_reassembly_gathering(pipe) && pipe->starved != 1)
        return (cause){"missed_start",
                       "the start of the pipe was missed: start the receiver first"};
    if (pipe && pipe->starved > pipe->checked)
        return (cause){"memory", "the output was too slow for the sender: lower its --rate, or "
                                 "raise our --memory"};
    if (outlook == NBF_TRANSFER_GAP)
        return (cause){"lost_segment", "a segment was lost: start the sender after this receiver, "
                                       "or raise its --max-loss"};
    return (cause){
        "ended", "the sender has finished: start it after this receiver, or raise its --max-loss"};
}

static json_t *tell_broken_pipe(nbf_account account)
{
    const nbf_reassembly *pipe = account.transfer->pipe;
    const nbf_held_segment *segment = nbf_reassembly_gathering(pipe);
    uint64_t missing = segment ? nbf_ledger_progress(segment->ledger)->missing : !pipe->whole;
    uint64_t segments = nbf_most(pipe->heard - pipe->released, 1);
    nbf_say("transfer %s is incomplete: the pipe breaks off after %" PRIu64
            " bytes, and lacks at least %" PRIu64 " segment%s (%s)",
            nbf_transfer_text(account.transfer->id).text, account.result->written, segments,
            segments == 1 ? "" : "s", loss_text(losses_of(account)).text);
    return json_pack("{sI sI sI}", "missing", NBF_COUNT(missing), "written",
                     NBF_COUNT(account.result->written), "missing_segments", NBF_COUNT(segments));
}

static json_t *tell_missing_packets(nbf_account account)
{
    const nbf_transfer *transfer = account.transfer;
    uint64_t missing = nbf_ledger_progress(transfer->ledger)->missing;
    nbf_say("transfer %s is incomplete: it lacks at least %" PRIu64 " of %" PRIu64
            " packets (%s), with %s",
            nbf_transfer_text(transfer->id).text, missing, nbf_layout_packets(&transfer->layout),
            nbf_size_text(missing * transfer->layout.packet_size).text,
            loss_text(losses_of(account)).text);
    return json_pack("{sI}", "missing", NBF_COUNT(missing));
}

void nbf_tell_kept(void)
{
    nbf_say("what has arrived is kept, and will be resumed if that transfer is still sent");
}

void nbf_tell_incomplete(nbf_account account, nbf_outlook outlook, bool kept)
{
    cause why = cause_of(account.transfer, outlook);
    json_t *fields =
        account.transfer->pipe ? tell_broken_pipe(account) : tell_missing_packets(account);
    if (outlook != NBF_TRANSFER_GOING)
        nbf_say("%s", why.advice);
    if (kept)
        nbf_tell_kept();
    json_object_set_new(fields, "cause", json_string(why.name));
    json_object_set_new(fields, "kept", json_boolean(kept));
    nbf_event("incomplete", "o", with_counts(account, fields));
}

void nbf_tell_failure(uint64_t transfer, const nbf_problem *problem)
{
    nbf_phrase id = nbf_transfer_text(transfer);
    nbf_say("transfer %s failed: %s", id.text, problem->text);
    nbf_event("error", "{so ss}", "message", nbf_json_text(problem->text), "transfer", id.text);
}

void nbf_tell_refusal(const nbf_receiver *receiver, const nbf_arrival *arrival)
{
    nbf_problem problem;
    if (arrival->refusal == NBF_REFUSED_SIZE)
        nbf_problem_set(&problem, "it is larger than the --max-size of %s: it needs %" PRIu64 "K",
                        nbf_size_text(receiver->max_size).text,
                        nbf_divide_up(arrival->needed, 1024));
    else
        nbf_problem_set(&problem, "it needs --memory %" PRIu64 "M",
                        nbf_divide_up(arrival->needed + NBF_RECV_BASE_MEMORY, NBF_MEBIBYTE));
    nbf_tell_failure(arrival->datagram.transfer, &problem);
}

nbf_key_counts nbf_receiver_key_counts(const nbf_receiver *receiver)
{
    const uint64_t *counts = receiver->datagrams;
    return (nbf_key_counts){counts[NBF_DATAGRAM_GOOD], counts[NBF_DATAGRAM_KEYED],
                            counts[NBF_DATAGRAM_UNKEYED], counts[NBF_DATAGRAM_UNAUTHENTIC]};
}

void nbf_tell_summary(const nbf_receiver *receiver, bool complete, uint64_t delivered,
                      uint64_t overflow)
{
    const uint64_t *counts = receiver->datagrams;
    uint64_t foreign = counts[NBF_DATAGRAM_FOREIGN], damaged = counts[NBF_DATAGRAM_DAMAGED];
    uint64_t unsupported = counts[NBF_DATAGRAM_UNSUPPORTED], invalid = counts[NBF_DATAGRAM_INVALID];
    uint64_t turned_away = receiver->turned_away;
    if (foreign || damaged || unsupported || invalid || turned_away)
        nbf_say("dropped datagrams: %" PRIu64 " foreign, %" PRIu64 " damaged, %" PRIu64
                " unsupported, %" PRIu64 " invalid, %" PRIu64 " for lack of room",
                foreign, damaged, unsupported, invalid, turned_away);
    nbf_key_counts keys = nbf_receiver_key_counts(receiver);
    nbf_key_tell(keys);
    nbf_event("summary", "{sb sI sI sI sI sI sI sI sI sI sI sI}", "complete", complete, "delivered",
              NBF_COUNT(delivered), "datagrams", NBF_COUNT(counts[NBF_DATAGRAM_GOOD]), "foreign",
              NBF_COUNT(foreign), "damaged", NBF_COUNT(damaged), "unsupported",
              NBF_COUNT(unsupported), "invalid", NBF_COUNT(invalid), "keyed", NBF_COUNT(keys.keyed),
              "unkeyed", NBF_COUNT(keys.unkeyed), "unauthentic", NBF_COUNT(keys.unauthentic),
              "turned_away", NBF_COUNT(turned_away), "overflow", NBF_COUNT(overflow));
}
