#include "daemon/results/ensemble.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "daemon/support/interrupt.h"
#include "daemon/support/report.h"
#include "lib/analysis/density.h"

typedef struct {
    double threshold, rate, gap, overhead, stability;
    const char *method;
} figures;

bool nbf_parse_field(const char *text, void *value, nbf_problem *problem)
{
    static const char *const sizes[] = {[2] = "4", [3] = "8", [4] = "16"};
    for (unsigned p = 2; p <= 4; p++) {
        if (strcmp(text, sizes[p]) == 0) {
            *(unsigned *)value = p;
            return true;
        }
    }
    return nbf_problem_set(problem, "'%s' is not 4, 8 or 16", text);
}

static int extra_bits(const nbf_symbol_kind *kind, unsigned p)
{
    return (int)(kind->columns.count + kind->drawn) - (int)p;
}

static json_t *kind_json(const nbf_symbol_kind *kind, unsigned degree, unsigned p)
{
    json_t *masks = kind->drawn ? NULL : json_array();
    for (unsigned i = p; i < kind->columns.count; i++)
        json_array_append_new(masks, json_integer(kind->columns.masks[i]));
    unsigned dmin = nbf_columns_dmin(&kind->columns, p);
    return json_pack("{si sf si so? so?}", "degree", (int)degree, "share", kind->share, "bits",
                     extra_bits(kind, p), "masks", masks, "dmin", dmin ? json_integer(dmin) : NULL);
}

static void print_json(const nbf_ensemble *ensemble, const figures *result)
{
    json_t *extend = json_object(), *symbols = json_array();
    for (unsigned i = 0; i < ensemble->symbol_classes; i++) {
        const nbf_symbol_class *class = &ensemble->symbols[i];
        char degree[16];
        snprintf(degree, sizeof degree, "%u", class->degree);
        json_object_set_new(extend, degree, json_real(nbf_class_extension(class, ensemble->p)));
        for (unsigned kind = 0; kind < class->kind_count; kind++)
            json_array_append_new(symbols,
                                  kind_json(&class->kinds[kind], class->degree, ensemble->p));
    }
    nbf_event("result", "{sf sf sf so so sf sf si ss so}", "threshold", result->threshold, "rate",
              result->rate, "gap", result->gap, "overhead",
              result->threshold > 0 ? json_real(result->overhead) : json_null(), "extend", extend,
              "mother_rate", ensemble->mother_rate, "stability_limit", result->stability, "field",
              1 << ensemble->p, "method", result->method, "symbols", symbols);
}

static void print_kind(FILE *stream, const nbf_symbol_kind *kind, unsigned degree, unsigned p)
{
    fprintf(stream, "%6u  %6.2f%%  %4d", degree, 100 * kind->share, extra_bits(kind, p));
    if (kind->drawn)
        fprintf(stream, "        random");
    if (kind->columns.count > p)
        fprintf(stream, "  %4u  ", nbf_columns_dmin(&kind->columns, p));
    for (unsigned i = p; i < kind->columns.count; i++)
        fprintf(stream, "%s%u", i > p ? "," : "", kind->columns.masks[i]);
    fputc('\n', stream);
}

/* Without the exponent that %g gives a small number, which is harder to read in a list. */
static void print_decimal(FILE *stream, double number)
{
    char text[32];
    int length = snprintf(text, sizeof text, "%.6f", number);
    while (text[length - 1] == '0')
        length--;
    fprintf(stream, "%.*s", length - (text[length - 1] == '.'), text);
}

static void print_table(FILE *stream, const nbf_ensemble *ensemble, const figures *result)
{
    fprintf(stream, "threshold        %.6f (%s)\n", result->threshold, result->method);
    fprintf(stream, "rate             %.6f (mother code %.6f, over F%u)\n", result->rate,
            ensemble->mother_rate, 1U << ensemble->p);
    fprintf(stream, "gap              %.6f\n", result->gap);
    if (result->threshold > 0)
        fprintf(stream, "overhead         %.3f%%\n", 100 * result->overhead);
    else
        fprintf(stream, "overhead         none is enough\n");
    fprintf(stream, "stability limit  %.6f\n", result->stability);
    fprintf(stream, "extend           ");
    for (unsigned i = 0; i < ensemble->symbol_classes; i++) {
        fprintf(stream, "%s%u:", i ? "," : "", ensemble->symbols[i].degree);
        print_decimal(stream, nbf_class_extension(&ensemble->symbols[i], ensemble->p));
    }
    fprintf(stream, "\n\ndegree    share  bits  dmin  masks\n");
    for (unsigned i = 0; i < ensemble->symbol_classes; i++)
        for (unsigned kind = 0; kind < ensemble->symbols[i].kind_count; kind++)
            print_kind(stream, &ensemble->symbols[i].kinds[kind], ensemble->symbols[i].degree,
                       ensemble->p);
}

int nbf_report_ensemble(const nbf_ensemble *ensemble, double threshold, const char *method)
{
    double rate = nbf_ensemble_rate(ensemble);
    figures result = {.threshold = threshold,
                      .rate = rate,
                      .gap = 1 - threshold / (1 - rate),
                      .overhead = (1 - threshold) / rate - 1,
                      .stability = nbf_stability_limit(ensemble),
                      .method = method};
    if (threshold == 0 && !nbf_interrupted())
        nbf_say("this code cannot be decoded at any loss, so no overhead is enough");
    print_table(nbf_reports_json() ? stderr : stdout, ensemble, &result);
    print_json(ensemble, &result);
    if (fflush(stdout) != 0 || ferror(stdout))
        return nbf_fail(NBF_EXIT_FAILED, "cannot write the result: %s", strerror(errno));
    return NBF_EXIT_DONE;
}
