#include "daemon/support/text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "proto/bundle.h"

__attribute__((format(printf, 1, 2))) static nbf_phrase phrase(const char *format, ...)
{
    nbf_phrase result;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(result.text, sizeof result.text, format, arguments);
    va_end(arguments);
    return result;
}

static nbf_phrase scaled(double value, double step, const char *const *units)
{
    size_t unit = 0;
    for (; value >= step && units[unit + 1]; unit++)
        value /= step;
    return phrase("%.*f %s", unit > 0, value, units[unit]);
}

nbf_phrase nbf_size_text(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", NULL};
    return scaled((double)bytes, 1024, units);
}

nbf_phrase nbf_rate_text(uint64_t bytes, uint64_t nanoseconds)
{
    static const char *const units[] = {"bit/s", "kbit/s", "Mbit/s", "Gbit/s", NULL};
    return scaled(8e9 * (double)bytes / (double)nbf_most(nanoseconds, 1), 1000, units);
}

nbf_phrase nbf_time_text(uint64_t nanoseconds)
{
    uint64_t seconds = nanoseconds / NBF_SECOND;
    if (seconds < 100)
        return phrase("%.*f s", nanoseconds < NBF_SECOND / 10 ? 3 : 1, (double)nanoseconds / 1e9);
    return phrase("%" PRIu64 ":%02" PRIu64 ":%02" PRIu64, seconds / 3600, seconds / 60 % 60,
                  seconds % 60);
}

nbf_phrase nbf_share_text(uint64_t part, uint64_t whole)
{
    return phrase("%.1f%%", 100 * (double)part / (double)nbf_most(whole, 1));
}

nbf_phrase nbf_transfer_text(uint64_t id)
{
    return phrase("%016" PRIx64, id);
}

nbf_phrase nbf_digest_text(const uint8_t *digest)
{
    nbf_phrase result;
    for (size_t i = 0; i < NBF_DIGEST_SIZE; i++)
        snprintf(result.text + 2 * i, 3, "%02x", digest[i]);
    return result;
}

/* The length of the printable character that text begins with, or 0. */
static size_t character_length(const unsigned char *text)
{
    /* Below these lie the controls and the overlong forms. */
    static const uint32_t lowest[] = {0, 0x20, 0xA0, 0x800, 0x10000};
    if (text[0] < 0x80)
        return text[0] >= lowest[1] && text[0] != 0x7F;
    if (text[0] < 0xC0 || text[0] >= 0xF8)
        return 0;
    size_t length = text[0] < 0xE0 ? 2 : text[0] < 0xF0 ? 3 : 4;
    uint32_t point = text[0] & 0x7Fu >> length;
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80)
            return 0;
        point = point << 6 | (text[i] & 0x3Fu);
    }
    bool surrogate = point >= 0xD800 && point <= 0xDFFF;
    return point >= lowest[length] && point <= 0x10FFFF && !surrogate ? length : 0;
}

void nbf_printable(char *copy, size_t room, const char *text)
{
    size_t used = 0;
    while (*text && room - used > 4) {
        size_t length = character_length((const unsigned char *)text);
        if (length) {
            memcpy(copy + used, text, length);
            used += length;
            text += length;
        } else {
            used += (size_t)snprintf(copy + used, 5, "\\x%02x", (unsigned char)*text++);
        }
    }
    copy[used] = 0;
}

bool nbf_problem_set(nbf_problem *problem, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem->text, sizeof problem->text, format, arguments);
    va_end(arguments);
    return false;
}

nbf_short_path nbf_path_text(const char *path)
{
    nbf_short_path shown;
    size_t length = strlen(path), half = sizeof shown.text / 2 - 2;
    if (length < sizeof shown.text)
        memcpy(shown.text, path, length + 1);
    else
        snprintf(shown.text, sizeof shown.text, "%.*s...%.*s", (int)half, path, (int)half,
                 path + length - half);
    return shown;
}

nbf_phrase nbf_census_text(const nbf_census *census, uint64_t bytes)
{
    static const char *const kinds[] = {"file", "folder", "link"};
    const uint32_t counts[] = {census->files, census->folders, census->links};
    char more[24] = "", parts[3][24] = {""};
    if (census->roots > 1)
        snprintf(more, sizeof more, " and %" PRIu32 " more", census->roots - 1);
    for (size_t i = 0; i < 3 && !nbf_census_single_file(census); i++)
        if (counts[i])
            snprintf(parts[i], sizeof parts[i], "%" PRIu32 " %s%s, ", counts[i], kinds[i],
                     counts[i] == 1 ? "" : "s");
    nbf_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.20s (%.20s%.20s%.18s%.14s)", more, parts[0],
             parts[1], parts[2], nbf_size_text(bytes).text);
    return phrase;
}
