#include "daemon/options/design.h"

#include <string.h>

static bool explain_list(int error, const nbf_degree_list *list, const char *text,
                         uint32_t most_degree, nbf_problem *problem)
{
    if (error == NBFEC_ERROR_SYNTAX)
        return nbf_problem_set(problem, "'%s' is not a list of degree:value, such as 2:0.6,5:0.4",
                               text);
    if (error == NBFEC_ERROR_SUM) {
        for (uint32_t i = 0; i < list->count; i++)
            if (list->values[i] < 0)
                return nbf_problem_set(problem, "the fraction of degree %u is negative",
                                       list->degrees[i]);
        bool cut = text[strlen(text) - 1] == ',';
        return nbf_problem_set(problem, "the fractions sum to %g, not to 1%s",
                               nbf_real(nbf_list_sum(list)),
                               cut ? "; put a list with spaces in quotes" : "");
    }
    if (list->count == NBF_MAX_DEGREES)
        return nbf_problem_set(problem, "a list has at most %u degrees", NBF_MAX_DEGREES);

    /* The list holds the entries before the faulty one. Its degree ends at the next colon. */
    const char *end = strchr(text, ':');
    for (uint32_t i = 0; i < list->count; i++)
        end = strchr(end + 1, ':');
    while (strchr(" \t\r\n", end[-1]))
        end--;
    const char *start = end;
    while (start > text && strchr("-.0123456789", start[-1]))
        start--;
    char degree[32] = {0};
    memcpy(degree, start, end - start < 31 ? (size_t)(end - start) : 31);
    int64_t number = 0;
    nbf_number_read(&number, degree);
    for (uint32_t i = 0; i < list->count; i++)
        if (list->degrees[i] * NBF_ONE == number)
            return nbf_problem_set(problem, "degree %s is given twice", degree);
    return nbf_problem_set(problem, "degree %s is not a whole number from 2 to %u", degree,
                           most_degree);
}

typedef int list_reader(nbf_degree_list *list, const char *text, uint32_t most_degree);

static bool parse_list(list_reader *read, uint32_t most_degree, const char *text, void *value,
                       nbf_problem *problem)
{
    nbf_degree_list list;
    int error = read(&list, text, most_degree);
    *(const char **)value = text;
    return !error || explain_list(error, &list, text, most_degree, problem);
}

bool nbf_parse_lambda(const char *text, void *value, nbf_problem *problem)
{
    return parse_list(nbf_distribution_read, NBF_MAX_SYMBOL_DEGREE, text, value, problem);
}

bool nbf_parse_rho(const char *text, void *value, nbf_problem *problem)
{
    return parse_list(nbf_distribution_read, NBF_MAX_CHECK_DEGREE, text, value, problem);
}

bool nbf_parse_extend(const char *text, void *value, nbf_problem *problem)
{
    return parse_list(nbf_list_read, NBF_MAX_SYMBOL_DEGREE, text, value, problem);
}

bool nbf_parse_code_rate(const char *text, void *value, nbf_problem *problem)
{
    int64_t rate;
    if (nbf_number_read(&rate, text) != 0 || rate <= 0 || rate >= NBF_ONE)
        return nbf_problem_set(problem, "'%s' is not a rate between 0 and 1, such as 0.4 or 2/15",
                               text);
    *(const char **)value = text;
    return true;
}

bool nbf_parse_bits(const char *text, void *value, nbf_problem *problem)
{
    static const char *const names[] = {[NBFEC_BITS_BEST] = "best",
                                        [NBFEC_BITS_RANDOM] = "random",
                                        [NBFEC_BITS_REPEATED] = "repeated"};
    for (nbfec_bits bits = NBFEC_BITS_BEST; bits <= NBFEC_BITS_REPEATED; bits++) {
        if (strcmp(text, names[bits]) == 0) {
            *(nbfec_bits *)value = bits;
            return true;
        }
    }
    return nbf_problem_set(problem, "'%s' is not best, random or repeated", text);
}

nbfec_design nbf_design_options_given(const nbf_design_options *options)
{
    nbfec_design given = options->design;
    given.cluster = options->cluster;
    return given;
}

static double mother_rate(const nbf_design *design)
{
    return 1 -
           nbf_real(nbf_list_integral(&design->rho)) / nbf_real(nbf_list_integral(&design->lambda));
}

static bool check_extension(const nbf_design *design, unsigned p, double mother,
                            nbf_problem *problem)
{
    unsigned most = (1U << p) - p - 1;
    double bits = p;
    for (uint32_t i = 0; i < design->extend.count; i++) {
        uint32_t degree = design->extend.degrees[i];
        double f = nbf_real(design->extend.values[i]);
        double edges = nbf_real(nbf_list_value(&design->lambda, degree));
        if (f != 0 && edges == 0)
            return nbf_problem_set(problem, "--extend: --lambda has no symbols of degree %u",
                                   degree);
        if (f < -(double)p || f > most)
            return nbf_problem_set(problem,
                                   "--extend: %g bits for degree %u is not from -%u to %u, which "
                                   "is all that a symbol of F%u has",
                                   f, degree, p, most, 1U << p);
        bits += f * edges / degree / nbf_real(nbf_list_integral(&design->lambda));
    }
    return bits > mother * p ||
           nbf_problem_set(problem, "--extend: it punctures so much that the rate is 1 or more");
}

bool nbf_design_options_read(const nbf_design_options *options, unsigned p, nbf_design *design,
                             nbf_problem *problem)
{
    nbfec_design given = nbf_design_options_given(options);
    if (given.extend && given.rate)
        return nbf_problem_set(problem, "--extend and --code-rate both set the rate: give one");
    /* The parsers have passed each text, so all of it is read even if this fails. */
    int error = nbf_design_read(design, &given);
    double mother = mother_rate(design);
    if (mother < 0.01)
        return nbf_problem_set(problem,
                               "--lambda and --rho give a mother code of rate %.4g, and the least "
                               "is 0.01: the checks need higher degrees, or the symbols lower",
                               mother);
    if (!check_extension(design, p, mother, problem))
        return false;
    double lowest = mother * p / ((1U << p) - 1);
    if (given.rate && nbf_real(design->rate) < lowest * (1 - nbf_real(NBF_TOLERANCE)))
        return nbf_problem_set(problem,
                               "--code-rate: %s is below %.4g, the rate of this mother code with "
                               "every extended bit",
                               given.rate, lowest);
    return !error || nbf_problem_set(problem, "%s", nbfec_strerror(error));
}

bool nbf_check_extending_rate(const nbf_design *design, nbf_problem *problem)
{
    return nbf_real(design->rate) <= mother_rate(design) * (1 + nbf_real(NBF_TOLERANCE)) ||
           nbf_problem_set(problem,
                           "--code-rate: %g is above %.4g, the mother code's rate, and extending "
                           "only lowers it",
                           nbf_real(design->rate), mother_rate(design));
}
