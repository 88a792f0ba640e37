/* Traces and a link's records. The first byte chooses the options, and the rest is the file. */
#include "lib/analysis/fates.h"
#include "tests/fuzz/fuzz.h"

enum {
    LONGEST_REWRITTEN = 200
};

static bool same(const nbf_trace *a, const nbf_trace *b)
{
    return a->length == b->length && !memcmp(a->lost, b->lost, a->length);
}

/* What was read is written as a record, which must read the same. */
static void check_record(const nbf_trace *trace, const nbf_alteration *alterations)
{
    static char text[(LONGEST_REWRITTEN + 1) * NBF_FATES_ROW_SIZE] = NBF_FATES_HEADER;
    size_t size = strlen(NBF_FATES_HEADER);
    for (uint32_t i = 0; i < trace->length; i++) {
        REQUIRE(trace->lost[i] <= 1);
        nbf_fate fate = {.verdict = trace->lost[i] ? NBF_DROPPED_BY_CHANNEL : NBF_PASSED};
        if (alterations)
            fate.alteration = alterations[i];
        size += nbf_fates_row(text + size, i, i, 100, &fate);
    }
    nbf_trace again;
    nbf_alteration *read;
    REQUIRE(!nbf_trace_read(&again, text, size, &(nbf_trace_format){0}) && same(trace, &again));
    REQUIRE(!nbf_fates_read(&again, text, size, &read) && read);
    for (uint32_t i = 0; alterations && i < trace->length; i++) {
        const nbf_alteration *a = &alterations[i], *b = &read[i];
        REQUIRE(a->delay == b->delay && a->bit == b->bit);
        REQUIRE(a->corrupted == b->corrupted && a->duplicated == b->duplicated);
    }
    free(read);
    free(again.lost);
}

/* Plain text reads the same when it is saved as UTF-16 with the line ends of Windows. */
static void check_resaved(script file, const nbf_trace_format *format, const nbf_trace *trace,
                          nbf_trace_fault fault)
{
    for (size_t i = 0; i < file.size; i++)
        if (file.bytes[i] > '~' || (file.bytes[i] < ' ' && file.bytes[i] != '\n'))
            return;
    uint8_t *wide = zeros(2 + 4 * file.size);
    wide[0] = 0xFF;
    wide[1] = 0xFE;
    size_t units = 1;
    for (size_t i = 0; i < file.size; i++) {
        if (file.bytes[i] == '\n')
            wide[2 * units++] = '\r';
        wide[2 * units++] = file.bytes[i];
    }
    nbf_trace again;
    REQUIRE(nbf_trace_read(&again, wide, 2 * units, format) == fault);
    REQUIRE(fault ? again.line == trace->line : same(trace, &again));
    free(again.lost);
    free(wide);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static const char *const columns[] = {NULL, NULL, "all", "1", "2", "9", "seq", "lost"};
    static const uint64_t wraps[] = {0, 64, 65536, UINT64_C(1) << 32};
    script file = begin_script(bytes, size);
    uint32_t choice = choose(&file, 128);
    nbf_trace_format format = {choice % 4, columns[choice / 4 % 8], wraps[choice / 32]};
    nbf_trace trace;
    nbf_trace_fault fault = nbf_trace_read(&trace, file.bytes, file.size, &format);
    REQUIRE(fault ? !trace.lost : trace.length > 0 && trace.length <= NBF_TRACE_MAX_DATAGRAMS);
    if (trace.length <= 100000)
        check_resaved(file, &format, &trace, fault);
    nbf_alteration *alterations = NULL;
    if (!fault && !format.column && format.meaning != NBF_TRACE_SEQUENCE)
        fault = nbf_fates_read(&trace, file.bytes, file.size, &alterations);
    REQUIRE(memchr(trace.excerpt, 0, sizeof trace.excerpt) && trace.line <= size);
    if (!fault && trace.length <= LONGEST_REWRITTEN)
        check_record(&trace, alterations);
    free(alterations);
    free(trace.lost);
    return 0;
}
