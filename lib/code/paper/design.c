#include "lib/code/paper/design.h"

#include "lib/field/f16.h"

#include <stdlib.h>
#include <string.h>

#define MILLION 1000000

static const char *skip_space(const char *text)
{
    return text + strspn(text, " \t\r\n");
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Returns what follows the number and its spaces, or NULL. Past the ninth, decimals are ignored.
 * A number of a million or more reads as about that, for the caller's range to refuse. */
static const char *read_decimal(int64_t *number, const char *text)
{
    text = skip_space(text);
    bool negative = *text == '-';
    text += negative;
    if (!is_digit(text[*text == '.']))
        return NULL;
    int64_t value = 0;
    for (; is_digit(*text); text++)
        value = value < MILLION ? 10 * value + (*text - '0') : value;
    value *= NBF_ONE;
    if (*text == '.')
        for (int64_t place = NBF_ONE / 10; is_digit(*++text); place /= 10)
            value += place * (*text - '0');
    *number = negative ? -value : value;
    return skip_space(text);
}

/* Other programs, and our own JSON, write small numbers so. */
static const char *read_exponent(int64_t *number, const char *text)
{
    int64_t exponent = 0;
    text = read_decimal(&exponent, text + (*text == '+'));
    if (exponent % NBF_ONE != 0 || llabs(exponent) > 999 * NBF_ONE ||
        llabs(*number) >= MILLION * NBF_ONE)
        return NULL;
    for (; exponent < 0; exponent += NBF_ONE)
        *number /= 10;
    for (; exponent > 0 && llabs(*number) < MILLION * NBF_ONE; exponent -= NBF_ONE)
        *number *= 10;
    return text;
}

static const char *read_number(int64_t *number, const char *text)
{
    text = read_decimal(number, text);
    if (text && (*text == 'e' || *text == 'E'))
        return read_exponent(number, text + 1);
    if (!text || *text != '/')
        return text;
    int64_t divisor = 0;
    text = read_decimal(&divisor, text + 1);
    if (divisor <= 0 || divisor % NBF_ONE != 0)
        return NULL;
    *number /= divisor / NBF_ONE;
    return text;
}

int nbf_number_read(int64_t *number, const char *text)
{
    text = read_number(number, text);
    return text && *text == '\0' ? 0 : NBFEC_ERROR_SYNTAX;
}

static bool insert(nbf_degree_list *list, uint32_t degree, int64_t value)
{
    uint32_t at = 0;
    while (at < list->count && list->degrees[at] < degree)
        at++;
    if (list->count == NBF_MAX_DEGREES || (at < list->count && list->degrees[at] == degree))
        return false;
    for (uint32_t i = list->count++; i > at; i--) {
        list->degrees[i] = list->degrees[i - 1];
        list->values[i] = list->values[i - 1];
    }
    list->degrees[at] = degree;
    list->values[at] = value;
    return true;
}

int nbf_list_read(nbf_degree_list *list, const char *text, uint32_t most_degree)
{
    list->count = 0;
    do {
        int64_t degree = 0;
        int64_t value = 0;
        text = read_decimal(&degree, text);
        text = text && *text == ':' ? read_number(&value, text + 1) : NULL;
        if (!text)
            return NBFEC_ERROR_SYNTAX;
        if (degree % NBF_ONE != 0 || degree < 2 * NBF_ONE || degree > most_degree * NBF_ONE ||
            !insert(list, (uint32_t)(degree / NBF_ONE), value))
            return NBFEC_ERROR_DEGREE;
        text = skip_space(text + (*text == ','));
    } while (*text != '\0');
    return 0;
}

int64_t nbf_list_value(const nbf_degree_list *list, uint32_t degree)
{
    for (uint32_t i = 0; i < list->count; i++)
        if (list->degrees[i] == degree)
            return list->values[i];
    return 0;
}

int64_t nbf_list_sum(const nbf_degree_list *list)
{
    int64_t sum = 0;
    for (uint32_t i = 0; i < list->count; i++)
        sum += list->values[i];
    return sum;
}

int64_t nbf_list_integral(const nbf_degree_list *list)
{
    int64_t integral = 0;
    for (uint32_t i = 0; i < list->count; i++)
        integral += list->values[i] / list->degrees[i];
    return integral * NBF_ONE / nbf_list_sum(list);
}

int nbf_distribution_read(nbf_degree_list *list, const char *text, uint32_t most_degree)
{
    int error = nbf_list_read(list, text, most_degree);
    if (error)
        return error;
    for (uint32_t i = 0; i < list->count; i++)
        if (list->values[i] < 0)
            return NBFEC_ERROR_SUM;
    int64_t excess = nbf_list_sum(list) - NBF_ONE;
    return excess > NBF_TOLERANCE || excess < -NBF_TOLERANCE ? NBFEC_ERROR_SUM : 0;
}

static int read_extension(nbf_design *design, const char *text)
{
    const nbf_degree_list *extend = &design->extend;
    int error = nbf_list_read(&design->extend, text, NBF_MAX_SYMBOL_DEGREE);
    for (uint32_t i = 0; !error && i < extend->count; i++) {
        if (extend->values[i] != 0 && nbf_list_value(&design->lambda, extend->degrees[i]) == 0)
            error = NBFEC_ERROR_DEGREE;
        else if (extend->values[i] < -NBF_ONE * NBF_PLANES ||
                 extend->values[i] > NBF_ONE * (NBF_EXTENDED_BITS - NBF_PLANES))
            error = NBFEC_ERROR_RATE;
    }
    return error;
}

int nbf_design_read(nbf_design *design, const nbfec_design *given)
{
    static const nbfec_design defaults;
    if (!given)
        given = &defaults;
    if ((unsigned)given->bits > NBFEC_BITS_REPEATED || given->cluster > 1 || given->reserved ||
        (given->extend && given->rate))
        return NBFEC_ERROR_OPTIONS;
    *design = (nbf_design){.bits = given->bits, .cluster = given->cluster, .seed = given->seed};

    const char *lambda = given->lambda ? given->lambda : NBF_PAPER_LAMBDA;
    const char *rho = given->rho ? given->rho : NBF_PAPER_RHO;
    int error = nbf_distribution_read(&design->lambda, lambda, NBF_MAX_SYMBOL_DEGREE);
    if (!error)
        error = nbf_distribution_read(&design->rho, rho, NBF_MAX_CHECK_DEGREE);
    if (!error && given->extend)
        error = read_extension(design, given->extend);
    if (!error && given->rate)
        error = nbf_number_read(&design->rate, given->rate);
    if (error)
        return error;

    int64_t mother =
        NBF_ONE - NBF_ONE * nbf_list_integral(&design->rho) / nbf_list_integral(&design->lambda);
    int64_t lowest = mother * NBF_PLANES / NBF_EXTENDED_BITS * (NBF_ONE - NBF_TOLERANCE) / NBF_ONE;
    bool reachable = !given->rate || (design->rate >= lowest && design->rate <= NBF_ONE);
    return mother >= NBF_ONE / 100 && reachable ? 0 : NBFEC_ERROR_RATE;
}
