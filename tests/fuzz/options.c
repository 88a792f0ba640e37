/* The values of options, and key files. The input goes to every parser. Its lines are also a
 * design's --lambda, --rho, --extend and --code-rate. Nothing is resolved or run. */
#include <jansson.h>
#include <nbfec/stream.h>
#include <netdb.h>
#include <stdio.h>

#include "daemon/net/address.h"
#include "daemon/options/design.h"
#include "daemon/receiving/hook.h"
#include "daemon/relaying/options.h"
#include "proto/key.h"
#include "tests/fuzz/fuzz.h"

int __real_getaddrinfo(const char *host, const char *port, const struct addrinfo *hints,
                       struct addrinfo **found);

/* The linker puts this in the place of the system's. */
int __wrap_getaddrinfo(const char *host, const char *port, const struct addrinfo *hints,
                       struct addrinfo **found)
{
    struct addrinfo numeric = *hints;
    numeric.ai_flags |= AI_NUMERICHOST;
    return __real_getaddrinfo(host, port, &numeric, found);
}

static bool parses(nbf_value_parser *parse, const char *text, void *value)
{
    nbf_problem problem;
    problem.text[0] = 0;
    bool good = parse(text, value, &problem);
    REQUIRE(good || problem.text[0]);
    return good;
}

static void check_numbers(const char *text)
{
    uint64_t whole;
    uint32_t count;
    double real;
    nbf_shares shares;
    nbf_outage outage = {0};
    nbf_optional_number number;
    if (parses(nbf_parse_number, text, &number)) {
        char digits[24];
        snprintf(digits, sizeof digits, "%.0llu", (unsigned long long)number.value);
        REQUIRE(!strcmp(digits, text + strspn(text, "0")));
    }
    REQUIRE(!parses(nbf_parse_time, text, &whole) || whole <= NBF_SECOND * 3600 * 24 * 366);
    REQUIRE(!parses(nbf_parse_rate, text, &whole) || !whole || (whole >= 1000 && whole <= 1e12));
    REQUIRE(!parses(nbf_parse_size, text, &whole) || whole <= UINT64_C(1) << 60);
    REQUIRE(!parses(nbf_parse_trace_wrap, text, &whole) || whole >= 64);
    REQUIRE(!parses(nbf_parse_period, text, &count) || count > 0);
    REQUIRE(!parses(nbf_parse_queue, text, &count) || count > 0);
    REQUIRE(!parses(nbf_parse_share, text, &real) || (real >= 0 && real <= 1));
    REQUIRE(!parses(nbf_parse_open_share, text, &real) || real >= 0);
    REQUIRE(!parses(nbf_parse_burst, text, &real) || real >= 1);
    REQUIRE(!parses(nbf_parse_outage, text, &outage) || outage.length > 0);
    if (parses(nbf_parse_shares, text, &shares))
        for (uint32_t i = 0; i < nbf_most(shares.count, 1); i++)
            REQUIRE(i < shares.count && shares.values[i] >= 0 && shares.values[i] <= 1);
    parses(nbf_parse_gemodel, text, &(const char *){0});
    parses(nbf_parse_trace_values, text, &(nbf_trace_meaning){0});
    parses(nbf_parse_profile, text, &(nbfec_profile){0});
    parses(nbf_parse_bits, text, &(nbfec_bits){0});
}

static void check_addresses(const char *text)
{
    nbf_address address, again;
    REQUIRE(!parses(nbf_parse_host, text, &address) || !nbf_address_is_multicast(&address));
    REQUIRE(!parses(nbf_parse_destination, text, &address) || nbf_address_port(&address) > 0);
    if (!parses(nbf_parse_listening_address, text, &address) || strchr(text, '%'))
        return;
    REQUIRE(parses(nbf_parse_listening_address, nbf_address_text(&address).text, &again));
    REQUIRE(nbf_address_equal(&address, &again));
}

/* The words, each quoted in full, split into the same again. */
static void check_command(const char *text)
{
    nbf_hook hook, again;
    nbf_problem problem;
    nbf_hook_open(&hook, NULL, text, &problem);
    const char *words = hook.command.bytes;
    size_t size = hook.command.size;
    if (size && !words[size - 1]) {
        char *quoted = zeros(3 * size + 1), *end = quoted;
        for (size_t i = 0; i < size; i++) {
            end = stpcpy(end, words[i] ? "\\" : "'' ");
            if (words[i])
                *end++ = words[i];
        }
        nbf_hook_open(&again, NULL, quoted, &problem);
        REQUIRE(again.command.size == size && !memcmp(again.command.bytes, words, size));
        nbf_hook_close(&again);
        free(quoted);
    }
    nbf_hook_close(&hook);
}

static void check_printable(const char *text)
{
    size_t room = 4 * strlen(text) + 5;
    char *shown = zeros(room), *again = zeros(room);
    nbf_printable(shown, room, text);
    for (const char *at = shown; *at; at++)
        REQUIRE((unsigned char)*at >= ' ' && *at != 0x7F);
    json_t *valid_utf8 = json_string(shown);
    REQUIRE(valid_utf8);
    json_decref(valid_utf8);
    nbf_printable(again, room, shown);
    REQUIRE(!strcmp(shown, again));
    free(shown);
    free(again);
}

static void check_key(const uint8_t *bytes, size_t size)
{
    uint8_t key[NBFEC_KEY_SIZE], again[NBFEC_KEY_SIZE];
    char line[sizeof NBF_KEY_PREFIX + 2 * sizeof key] = NBF_KEY_PREFIX;
    if (nbfec_key_read(key, bytes, size) != 0)
        return;
    for (size_t i = 0; i < sizeof key; i++)
        snprintf(line + strlen(line), 3, "%02X", key[i]);
    REQUIRE(!nbfec_key_read(again, line, strlen(line)) && !memcmp(key, again, sizeof key));
}

/* The command must not pass a design that the library cannot read. */
static void check_design(char *text)
{
    nbf_value_parser *const parsers[] = {nbf_parse_lambda, nbf_parse_rho, nbf_parse_extend,
                                         nbf_parse_code_rate};
    nbf_design_options options = {.cluster = strlen(text) % 2, .design.bits = strlen(text) % 3};
    nbfec_design *given = &options.design;
    const char **fields[] = {&given->lambda, &given->rho, &given->extend, &given->rate};
    bool good = true;
    for (size_t i = 0; i < COUNT(fields) && text; i++) {
        const char *line = strsep(&text, "\n");
        good &= !*line || parses(parsers[i], line, fields[i]);
        *fields[i] = *line ? line : NULL;
    }
    nbf_design design;
    nbf_problem problem;
    good = good && nbf_design_options_read(&options, 4, &design, &problem);
    *given = nbf_design_options_given(&options);
    if (!given->lambda && !given->rho && !given->extend && !given->rate)
        return;
    nbfec_code *code;
    int result =
        nbfec_code_new(&code, 8, &(nbfec_code_options){NBFEC_PROFILE_PAPER, .design = given});
    REQUIRE(!good || (result != NBFEC_ERROR_SYNTAX && result != NBFEC_ERROR_SUM));
    if (result == 0) {
        REQUIRE(nbfec_code_length(code) >= 8);
        nbfec_code_free(code);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    char *text = memcpy(zeros(size + 1), bytes, size);
    check_numbers(text);
    check_addresses(text);
    check_command(text);
    check_printable(text);
    check_key(bytes, size);
    check_design(text);
    free(text);
    return 0;
}
