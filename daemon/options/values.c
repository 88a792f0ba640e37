#include "daemon/options/values.h"

#include <errno.h>
#include <nbfec/nbfec.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define LONGEST_TIME (366 * 24 * 3600e9)

typedef struct {
    const char *name;
    double factor;
} unit;

const char *nbf_read_decimal(const char *text, double *number)
{
    size_t length = strspn(text, DIGITS ".");
    char *end;
    *number = strtod(text, &end);
    return length && end == text + length ? end + strspn(end, " ") : NULL;
}

/* Returns 0 for a name that the table lacks. */
static double factor_of(const unit *units, const char *name)
{
    for (; units->name; units++)
        if (strcasecmp(units->name, name) == 0)
            return units->factor;
    return 0;
}

bool nbf_parse_text(const char *text, void *value, nbf_problem *problem)
{
    if (!*text)
        return nbf_problem_set(problem, "the value is empty");
    *(const char **)value = text;
    return true;
}

bool nbf_parse_number(const char *text, void *value, nbf_problem *problem)
{
    errno = 0;
    uint64_t number = strtoull(text, NULL, 10);
    if (!*text || text[strspn(text, DIGITS)] || errno)
        return nbf_problem_set(problem, "'%s' is not a whole number below 2^64", text);
    *(nbf_optional_number *)value = (nbf_optional_number){true, number};
    return true;
}

bool nbf_parse_count(const char *text, uint32_t least, uint32_t most, uint32_t *count,
                     nbf_problem *problem)
{
    nbf_optional_number number = {0};
    if (!nbf_parse_number(text, &number, problem) || number.value < least || number.value > most)
        return nbf_problem_set(problem, "'%s' is not a whole number from %u to %u", text, least,
                               most);
    *count = (uint32_t)number.value;
    return true;
}

bool nbf_parse_open_share(const char *text, void *value, nbf_problem *problem)
{
    double number;
    const char *suffix = nbf_read_decimal(text, &number);
    if (!suffix || (*suffix && strcmp(suffix, "%") != 0))
        return nbf_problem_set(problem, "'%s' is not a share, such as 10%%", text);
    if (!*suffix && number > 1)
        return nbf_problem_set(problem, "'%s' needs its unit: write %g%%", text, number);
    if (!*suffix && number > 0)
        return nbf_problem_set(problem, "'%s' is ambiguous: write %g%% or %g%%", text, number,
                               100 * number);
    *(double *)value = number / 100;
    return true;
}

bool nbf_parse_share(const char *text, void *value, nbf_problem *problem)
{
    double number;
    if (!nbf_read_decimal(text, &number) || number > 100)
        return nbf_problem_set(problem, "'%s' is not a share from 0%% to 100%%", text);
    return nbf_parse_open_share(text, value, problem);
}

bool nbf_parse_optional_share(const char *text, void *value, nbf_problem *problem)
{
    nbf_optional_share *optional = value;
    optional->given = true;
    return nbf_parse_share(text, &optional->share, problem);
}

bool nbf_parse_optional_open_share(const char *text, void *value, nbf_problem *problem)
{
    nbf_optional_share *optional = value;
    optional->given = true;
    return nbf_parse_open_share(text, &optional->share, problem);
}

/* A space may stand before the percent sign, as well as between shares. */
static size_t share_length(const char *text)
{
    size_t length = strcspn(text, ", "), spaces = strspn(text + length, " ");
    return text[length + spaces] == '%' ? length + spaces + 1 : length;
}

bool nbf_parse_shares(const char *text, void *value, nbf_problem *problem)
{
    nbf_shares *shares = value;
    shares->count = 0;
    for (const char *at = text + strspn(text, " "); *at || shares->count == 0;) {
        nbf_phrase share = {{0}};
        size_t length = share_length(at);
        if (length == 0 || length >= sizeof share.text)
            return nbf_problem_set(problem, "'%s' is not a list of shares such as 5%%,10%%", text);
        if (shares->count == NBF_MAX_SHARES)
            return nbf_problem_set(problem, "the limit is %d shares", NBF_MAX_SHARES);
        memcpy(share.text, at, length);
        if (!nbf_parse_share(share.text, &shares->values[shares->count++], problem))
            return false;
        at += length + strspn(at + length, " ");
        at += *at == ',';
        at += strspn(at, " ");
    }
    return true;
}

bool nbf_parse_time(const char *text, void *value, nbf_problem *problem)
{
    static const unit units[] = {{"us", 1e3},   {"ms", 1e6}, {"s", 1e9}, {"min", 60e9},
                                 {"h", 3600e9}, {"", 1},     {0}};
    double number;
    const char *suffix = nbf_read_decimal(text, &number);
    double factor = suffix ? factor_of(units, suffix) : 0;
    if (!suffix || factor == 0)
        return nbf_problem_set(problem, "'%s' is not a time such as 50ms, 2s, 5min or 1h", text);
    if (!*suffix && number > 0)
        return nbf_problem_set(problem, "'%s' is ambiguous: write %sms or %ss", text, text, text);
    if (number * factor > LONGEST_TIME)
        return nbf_problem_set(problem, "'%s' is longer than the limit of a year", text);
    *(uint64_t *)value = (uint64_t)(number * factor + 0.5);
    return true;
}

bool nbf_parse_rate(const char *text, void *value, nbf_problem *problem)
{
    static const unit units[] = {{"k", 1e3},
                                 {"kbit", 1e3},
                                 {"kbit/s", 1e3},
                                 {"M", 1e6},
                                 {"Mbit", 1e6},
                                 {"Mbit/s", 1e6},
                                 {"G", 1e9},
                                 {"Gbit", 1e9},
                                 {"Gbit/s", 1e9},
                                 {"", 1},
                                 {0}};
    if (strcmp(text, "max") == 0) {
        *(uint64_t *)value = 0;
        return true;
    }
    double number;
    const char *suffix = nbf_read_decimal(text, &number);
    double factor = suffix ? factor_of(units, suffix) : 0;
    if (!suffix || factor == 0)
        return nbf_problem_set(problem, "'%s' is not a bit rate such as 500k, 200M, 1G or max",
                               text);
    /* Other tools read a bare number as kilobits or as megabits. */
    if (!*suffix && number > 0 && number < 1e6)
        return nbf_problem_set(problem, "'%s' is ambiguous: write %sk or %sM", text, text, text);
    if (number * factor < 1e3 || number * factor > 1e12)
        return nbf_problem_set(problem, "'%s' is not between 1k and 1000G; max is unpaced", text);
    *(uint64_t *)value = (uint64_t)(number * factor + 0.5);
    return true;
}

bool nbf_parse_size(const char *text, void *value, nbf_problem *problem)
{
    static const unit units[] = {{"", 1},
                                 {"B", 1},
                                 {"K", 0x1p10},
                                 {"KiB", 0x1p10},
                                 {"M", 0x1p20},
                                 {"MiB", 0x1p20},
                                 {"G", 0x1p30},
                                 {"GiB", 0x1p30},
                                 {"T", 0x1p40},
                                 {"TiB", 0x1p40},
                                 {0}};
    double number;
    const char *suffix = nbf_read_decimal(text, &number);
    double factor = suffix ? factor_of(units, suffix) : 0;
    if (!suffix || factor == 0)
        return nbf_problem_set(
            problem, "'%s' is not a size such as 500K, 256M or 4G, in binary units", text);
    if (!*suffix && number > 0 && number < 0x1p20)
        return nbf_problem_set(problem, "'%s' is ambiguous: write %sB or %sM", text, text, text);
    if (number * factor > 0x1p60)
        return nbf_problem_set(problem, "'%s' is larger than the limit of 2^60 bytes", text);
    *(uint64_t *)value = (uint64_t)(number * factor + 0.5);
    return true;
}

bool nbf_parse_profile(const char *text, void *value, nbf_problem *problem)
{
    bool paper = strcasecmp(text, "paper") == 0;
    if (!paper && strcasecmp(text, "fountain") != 0)
        return nbf_problem_set(problem, "'%s' is not a profile: write fountain or paper", text);
    *(nbfec_profile *)value = paper ? NBFEC_PROFILE_PAPER : NBFEC_PROFILE_FOUNTAIN;
    return true;
}
