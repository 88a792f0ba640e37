#include "daemon/options/keyring.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <openssl/crypto.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/support/report.h"
#include "proto/numbers.h"

enum {
    LARGEST_KEY_FILE = 65536,
    /* Fewer may be damage on the way. */
    TELLING_DROPS = 8
};
#define WARNING_INTERVAL (60 * NBF_SECOND)

/* It may be a pipe, as from a store of secrets. Returns the size, or -1. */
static ssize_t read_all(int file, uint8_t *text, size_t room)
{
    size_t size = 0;
    for (ssize_t part = 1; part > 0 && size < room; size += (size_t)part)
        if ((part = read(file, text + size, room - size)) < 0)
            return -1;
    return (ssize_t)size;
}

bool nbf_keyring_open(nbf_keyring *ring, const char *path)
{
    if (!path)
        return true;
    uint8_t text[LARGEST_KEY_FILE + 1];
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t size = file < 0 ? -1 : read_all(file, text, sizeof text);
    struct stat status;
    if (size < 0)
        nbf_fail(NBF_EXIT_FAILED, "cannot read the key %s: %s", path, strerror(errno));
    else if (size > LARGEST_KEY_FILE)
        nbf_fail(NBF_EXIT_FAILED, "%s is not a key: it is larger than 64 KiB", path);
    else if (nbfec_key_read(ring->bytes, text, (size_t)size) < 0)
        nbf_fail(NBF_EXIT_FAILED, "%s: %s", path, nbfec_strerror(NBFEC_ERROR_KEY));
    else
        ring->key = ring->bytes;
    if (ring->key && fstat(file, &status) == 0 && S_ISREG(status.st_mode) &&
        status.st_mode & S_IROTH)
        nbf_warn("every user of this host can read the key %s: chmod 600 it", path);
    OPENSSL_cleanse(text, sizeof text);
    if (file >= 0)
        close(file);
    return ring->key != NULL;
}

void nbf_keyring_close(nbf_keyring *ring)
{
    OPENSSL_cleanse(ring, sizeof *ring);
}

bool nbf_keyring_cipher(nbf_cipher **cipher, const char *path)
{
    nbf_keyring ring = {0};
    bool opened = nbf_keyring_open(&ring, path);
    int error = nbf_cipher_new(cipher, ring.key);
    nbf_keyring_close(&ring);
    if (error)
        nbf_fail(NBF_EXIT_FAILED, "cannot use the key: %s", nbfec_strerror(error));
    return opened && !error;
}

static uint64_t dropped(nbf_key_counts counts)
{
    return counts.keyed + counts.unkeyed + counts.unauthentic;
}

static const char *likely_cause(nbf_key_counts counts)
{
    if (counts.keyed)
        return "they are encrypted, so this end probably needs the sender's --key";
    return counts.unkeyed > counts.unauthentic
               ? "they are not encrypted, so the sender probably lacks its --key"
               : "they fail authentication, so the sender probably has another --key";
}

void nbf_key_watch_tick(nbf_key_watch *watch, nbf_key_counts counts, uint64_t now)
{
    nbf_key_counts *before = &watch->before;
    nbf_key_counts since = {counts.good - before->good, counts.keyed - before->keyed,
                            counts.unkeyed - before->unkeyed,
                            counts.unauthentic - before->unauthentic};
    bool telling = !since.good && dropped(since) >= TELLING_DROPS;
    if (since.good || telling)
        *before = counts;
    if (telling && now >= watch->next_warning) {
        watch->next_warning = now + WARNING_INTERVAL;
        nbf_warn("dropping datagrams: %s", likely_cause(since));
    }
}

void nbf_key_tell(nbf_key_counts counts)
{
    if (dropped(counts) > counts.good)
        nbf_say("dropped %" PRIu64 " datagrams: %s", dropped(counts), likely_cause(counts));
    else if (dropped(counts))
        nbf_say("dropped %" PRIu64 " datagrams that were damaged, or made with another key",
                dropped(counts));
}
