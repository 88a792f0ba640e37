/* One record of losses in every form that people keep, and the faults that are refused. */
#include <stdlib.h>
#include <string.h>

#include "lib/analysis/trace.h"
#include "tests/unit/testing.h"

#define LOSSES "01100"

static const nbf_trace_format unstated = {0}, one_lost = {.meaning = NBF_TRACE_ONE_LOST},
                              zero_lost = {.meaning = NBF_TRACE_ZERO_LOST},
                              second = {.column = "2"}, by_name = {.column = "Frame Id"},
                              all = {.column = "all"}, eight_bits = {.wrap = 256};

typedef struct {
    const char *text;
    const nbf_trace_format *format;
} form;

static const form forms[] = {
    {"0\n1\n1\n0\n0\n", &one_lost},
    {"1\n0\n0\n1\n1", &zero_lost},
    {"011\n00\n", &one_lost},
    {"0 1 1 0 0", &one_lost},
    {"0, 1, 1, 0, 0\n", &one_lost},
    {"0.0\n1.0\n1.0\n0.0\n0.0\n", &one_lost},
    {"\xEF\xBB\xBFlost\r\n0\r\n1\r\n1\r\n0\r\n0\r\n\x1A", &unstated},
    {"Received\rTRUE\rFALSE\rno\ryes\r1\r", &unstated},
    {"# caf\xE9\n\n 0 \n1 # rain\n// again\n1\xC2\xA0\n\t\n0\n0\n\n", &one_lost},
    {"7\n10\n11\n", &unstated},
    {"10\n7\n11\n10\n", &unstated},
    {"65534\n1\n2\n", &unstated},
    {"4294967295\n2\n3\n", &unstated},
    {"254\n1\n2\n", &eight_bits},
    {"7,10\n11\n", &all},
    {"time,seq,size\n0.1,7,1200\n0.4,10,1200\n,,\n0.5,11,1200\n", &unstated},
    {"Roof, Monday\n\ntime;seq\n0,1;7\n0,4;10\n0,5;11\n", &unstated},
    {"seq\tlost\n1\t0\n2\t1\n3\t1\n4\t0\n5\t0\n", &unstated},
    {"time  seq\n 0.1    7\n 0.4   10\n 0.5   11\n", &unstated},
    {"0.1,7\n0.4,10\n0.5,11\n", &second},
    {"\"note\",\"frame id\"\n\"a, \"\"b\"\" #1\",\"7\"\nc,10\n,11\n", &by_name},
    {"seq,note\n7,a;b\tc\n10,d\n11,e\n", &unstated},
    {"time,seq\n#DIV/0!,7\n#N/A,10\n0.5,11\n", &unstated},
};

static void assert_reads(const void *bytes, size_t size, const form *original)
{
    nbf_trace trace;
    nbf_trace_fault fault = nbf_trace_read(&trace, bytes, size, original->format);
    char losses[16] = {0};
    for (uint32_t i = 0; !fault && i < trace.length && i + 1 < sizeof losses; i++)
        losses[i] = (char)('0' + trace.lost[i]);
    free(trace.lost);
    if (strcmp(losses, LOSSES) != 0)
        fail_msg("'%s' gave '%s', fault %d", original->text, losses, fault);
}

static void every_form_reads_alike(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(forms); i++)
        assert_reads(forms[i].text, strlen(forms[i].text), &forms[i]);
}

static void wide_encodings_read_alike_with_or_without_a_mark(void **state)
{
    (void)state;
    const form table = {"caf\xE9,seq\r\n1,7\r\n2,10\r\n3,11\r\n", &unstated};
    for (unsigned variant = 0; variant < 8; variant++) {
        size_t width = variant & 1 ? 4 : 2, marks = variant >> 1 & 1;
        size_t size = width * (marks + strlen(table.text));
        uint8_t bytes[256];
        for (size_t i = 0; i < size; i++) {
            uint32_t unit = i / width < marks ? 0xFEFF : (uint8_t)table.text[i / width - marks];
            bytes[i] = (uint8_t)(unit >> 8 * (variant & 4 ? width - 1 - i % width : i % width));
        }
        assert_reads(bytes, size, &table);
        nbf_trace trace;
        assert_int_equal(nbf_trace_read(&trace, bytes, size - 1, &unstated), NBF_TRACE_NOT_TEXT);
    }
}

static void faults_are_named_with_their_line(void **state)
{
    (void)state;
    static const struct {
        form form;
        nbf_trace_fault fault;
        uint32_t line;
        const char *excerpt;
    } cases[] = {
        {{"", &unstated}, NBF_TRACE_EMPTY, 0, ""},
        {{"# nothing\nseq\n", &unstated}, NBF_TRACE_EMPTY, 0, ""},
        {{"\n0\n1\n", &unstated}, NBF_TRACE_WHICH_MEANING, 2, ""},
        {{"0\r\n\r\n# note\r\n2\r\n", &one_lost}, NBF_TRACE_NOT_A_FLAG, 4, "2"},
        {{"0\n#N/A\n1\n", &one_lost}, NBF_TRACE_NOT_A_FLAG, 2, "#N/A"},
        {{"#N/A\n1\n", &one_lost}, NBF_TRACE_NOT_A_FLAG, 1, "#N/A"},
        {{"seq\n\"\"\n8\n", &unstated}, NBF_TRACE_NO_VALUE, 2, ""},
        {{"lost\n0\n\"\"\n1\n", &unstated}, NBF_TRACE_NO_VALUE, 3, ""},
        {{"seq\n\"\"", &all}, NBF_TRACE_NO_VALUE, 2, ""},
        {{"lost\n\"\"", &all}, NBF_TRACE_NO_VALUE, 2, ""},
        {{"\"seq\"\nNA\n8\n", &unstated}, NBF_TRACE_NOT_A_NUMBER, 2, "NA"},
        {{"seq\ngot 7\n8\n", &unstated}, NBF_TRACE_WHICH_COLUMN, 2, "got 7"},
        {{"7x\n8\n", &unstated}, NBF_TRACE_NOT_A_NUMBER, 1, "7x"},
        {{"999\n1.000\n", &unstated}, NBF_TRACE_NOT_A_NUMBER, 2, "1.000"},
        {{"999\n-1\n", &unstated}, NBF_TRACE_NOT_A_NUMBER, 2, "-1"},
        {{"1\n99999999999999999999\n", &unstated},
         NBF_TRACE_NOT_A_NUMBER,
         2,
         "99999999999999999999"},
        {{"a,b\n1,2\n3,4\n", &unstated}, NBF_TRACE_WHICH_COLUMN, 2, "1,2"},
        {{"lost,received\n1,0\n0,1\n", &unstated}, NBF_TRACE_WHICH_COLUMN, 2, "1,0"},
        {{"a,b\n1,2\n", &by_name}, NBF_TRACE_NO_SUCH_COLUMN, 2, "Frame Id"},
        {{"1\n2\n", &second}, NBF_TRACE_NO_SUCH_COLUMN, 1, "2"},
        {{"1,7\n2,\n", &second}, NBF_TRACE_NO_VALUE, 2, ""},
        {{"1,7\n2,5,8\n", &second}, NBF_TRACE_RAGGED, 2, "2,5,8"},
        {{"1,7\n\"2,8\n", &second}, NBF_TRACE_OPEN_QUOTE, 2, "\"2,8"},
        {{"255\n256\n", &eight_bits}, NBF_TRACE_BEYOND_WRAP, 2, "256"},
        {{"254\n255\n0\n", &unstated}, NBF_TRACE_JUMP, 3, "0"},
        {{"5\n50000\n", &unstated}, NBF_TRACE_JUMP, 2, "50000"},
        {{"5\n500000000\n", &unstated}, NBF_TRACE_TOO_LONG, 2, "500000000"},
        {{"2 3 2 3 2 3 2 3 2", &unstated}, NBF_TRACE_REPEATS, 0, ""},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const char *text = cases[i].form.text;
        nbf_trace trace;
        nbf_trace_fault fault = nbf_trace_read(&trace, text, strlen(text), cases[i].form.format);
        if (fault != cases[i].fault || trace.line != cases[i].line)
            fail_msg("'%s' gave fault %d on line %u", text, fault, trace.line);
        assert_string_equal(trace.excerpt, cases[i].excerpt);
        assert_null(trace.lost);
    }
}

static void a_damaged_file_gives_a_trace_or_a_fault(void **state)
{
    (void)state;
    static const char damage[] = "\0\n\r\t ,;\"#/019.\xFF\xFE\xC2";
    nbf_random random = {1};
    for (size_t round = 0; round < 1000 * COUNT(forms); round++) {
        const form *original = &forms[round % COUNT(forms)];
        uint32_t size = 1 + nbf_random_below(&random, (uint32_t)strlen(original->text));
        char bytes[128];
        memcpy(bytes, original->text, size);
        for (int i = 0; i < 2; i++)
            bytes[nbf_random_below(&random, size)] =
                damage[nbf_random_below(&random, sizeof damage)];
        nbf_trace trace;
        nbf_trace_fault fault = nbf_trace_read(&trace, bytes, size, original->format);
        assert_true(fault ? !trace.lost : trace.lost && trace.length > 0);
        free(trace.lost);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_reads_alike),
        cmocka_unit_test(wide_encodings_read_alike_with_or_without_a_mark),
        cmocka_unit_test(faults_are_named_with_their_line),
        cmocka_unit_test(a_damaged_file_gives_a_trace_or_a_fault),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
