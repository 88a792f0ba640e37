/* nbfec keygen: writes a new key to a file that only its owner can read. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <nbfec/stream.h>
#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "daemon/options/command.h"
#include "daemon/support/disk.h"
#include "daemon/support/report.h"
#include "proto/key.h"

enum {
    TEXT_ROOM = 256
};

typedef struct {
    const char *path;
} keygen_settings;

/* Returns the text's length, or 0 if there is no randomness. */
static size_t make_text(char *text)
{
    uint8_t key[NBFEC_KEY_SIZE];
    if (RAND_priv_bytes(key, sizeof key) != 1)
        return 0;
    int length = snprintf(text, TEXT_ROOM, "# A secret key for nbfec --key. Keep it private.\n%s",
                          NBF_KEY_PREFIX);
    for (size_t i = 0; i < sizeof key; i++)
        length += snprintf(text + length, 3, "%02x", key[i]);
    text[length++] = '\n';
    OPENSSL_cleanse(key, sizeof key);
    return (size_t)length;
}

/* Not every folder can be opened or flushed, and the key is usable all the same. */
static void flush_name(const char *path)
{
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    int folder = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
}

static int store(const char *path, const char *text, size_t length)
{
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file < 0 && errno == EEXIST)
        return nbf_fail(NBF_EXIT_FAILED, "%s exists, and a key is never written over it", path);
    if (file < 0)
        return nbf_fail(NBF_EXIT_FAILED, "cannot create %s: %s", path, strerror(errno));
    int error = nbf_write_at(file, text, length, 0) && fsync(file) == 0 ? 0 : errno;
    close(file);
    if (error) {
        unlink(path);
        return nbf_fail(NBF_EXIT_FAILED, "cannot write %s: %s", path, strerror(error));
    }
    flush_name(path);
    nbf_say("wrote a key to %s; copy it to the other hosts by a secure channel", path);
    nbf_event("summary", "{so}", "path", nbf_json_text(path));
    return NBF_EXIT_DONE;
}

static int run(const void *context)
{
    const char *path = ((const keygen_settings *)context)->path;
    if (strcmp(path, "-") == 0)
        return nbf_fail(NBF_EXIT_USAGE, "name a file: a key is not written to standard output");
    char text[TEXT_ROOM];
    size_t length = make_text(text);
    int status = length ? store(path, text, length)
                        : nbf_fail(NBF_EXIT_FAILED, "libcrypto has no random bytes for a key");
    OPENSSL_cleanse(text, sizeof text);
    return status;
}

static const nbf_argument arguments[] = {
    {"FILE", NULL, nbf_parse_text, offsetof(keygen_settings, path), NULL,
     "the file to create, which must not exist"},
    {0},
};

const nbf_command nbf_keygen_command = {
    .name = "keygen",
    .summary = "Make a secret key for --key",
    .example = "secret.key",
    .arguments = arguments,
    .settings_size = sizeof(keygen_settings),
    .run = run,
};
