#include "daemon/receiving/claim.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "daemon/receiving/assembly.h"

#define JOURNAL_SUFFIX ".journal"
#define PART_SUFFIX ".part"
enum {
    MAX_PAIRS = 1024, /* of one transfer */
    STALE_SECONDS = 24 * 60 * 60
};

/* Fails with EWOULDBLOCK if the name is another user's, or no plain file of ours. */
static int open_own(const nbf_folder *folder, const char *name, int flags)
{
    struct stat status;
    if (fstatat(folder->descriptor, name, &status, AT_SYMLINK_NOFOLLOW) < 0) {
        flags |= flags & O_CREAT ? O_EXCL : 0;
    } else if (!S_ISREG(status.st_mode) || status.st_uid != geteuid() || status.st_nlink != 1) {
        errno = EWOULDBLOCK;
        return -1;
    } else if ((status.st_mode & 0600) != 0600) {
        /* A receiver was killed between setting the file's mode and its name. */
        fchmodat(folder->descriptor, name, 0600, 0);
    }
    int file = openat(folder->descriptor, name, flags | O_RDWR | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (file < 0 && errno == EEXIST)
        errno = EWOULDBLOCK;
    return file;
}

/* Fails with EWOULDBLOCK if another receiver holds the journal, or has just removed it. */
static int lock_journal(const nbf_folder *folder, const char *name, int flags, struct stat *status)
{
    int journal = open_own(folder, name, flags);
    if (journal < 0 ||
        (flock(journal, LOCK_EX | LOCK_NB) == 0 && fstat(journal, status) == 0 && status->st_nlink))
        return journal;
    /* Where there are no locks, a journal that we have just made is still ours alone. */
    if (errno == ENOLCK && fstat(journal, status) == 0 && status->st_size == 0)
        return journal;
    close(journal);
    errno = EWOULDBLOCK;
    return -1;
}

static nbf_claim_name name_of(uint64_t transfer, unsigned pair, const char *suffix)
{
    nbf_claim_name name;
    snprintf(name.text, sizeof name.text, NBF_HIDDEN_PREFIX "%.16s-%u%s",
             nbf_transfer_text(transfer).text, pair, suffix);
    return name;
}

bool nbf_claim_open(nbf_claim *claim, const nbf_folder *folder, uint64_t transfer,
                    nbf_problem *problem)
{
    if (folder->descriptor < 0)
        return nbf_problem_set(problem, "cannot use %s (TMPDIR names the folder)", folder->path);
    /* Ids show on the wire, so a run without this key may have been fed a false one of this id. */
    if (!nbf_cipher_disguise(folder->cipher, &transfer))
        return nbf_problem_set(problem, "libcrypto cannot compute SHA-256");
    errno = EWOULDBLOCK;
    for (unsigned pair = 0; pair < MAX_PAIRS && errno == EWOULDBLOCK; pair++) {
        struct stat status;
        claim->name = name_of(transfer, pair, PART_SUFFIX);
        claim->journal_name = name_of(transfer, pair, JOURNAL_SUFFIX);
        claim->journal = lock_journal(folder, claim->journal_name.text, O_CREAT, &status);
        if (claim->journal < 0)
            continue;
        claim->file = open_own(folder, claim->name.text, O_CREAT);
        if (claim->file >= 0) {
            claim->folder = folder;
            return true;
        }
        int error = errno;
        unlinkat(folder->descriptor, claim->journal_name.text, 0);
        close(claim->journal);
        errno = error;
    }
    return nbf_folder_failed(folder, problem);
}

static void on_closed(uv_fs_t *request)
{
    uv_fs_req_cleanup(request);
    free(request);
}

void nbf_claim_close(nbf_claim *claim, bool keep, uv_loop_t *loop)
{
    if (!claim->folder)
        return;
    if (!keep) {
        unlinkat(claim->folder->descriptor, claim->name.text, 0);
        unlinkat(claim->folder->descriptor, claim->journal_name.text, 0);
    }
    uv_fs_t *request = loop ? malloc(sizeof *request) : NULL;
    if (request)
        uv_fs_close(loop, request, claim->file, on_closed);
    else
        close(claim->file);
    close(claim->journal);
    claim->folder = NULL;
}

/* The length of a name that is one of ours, less the suffix; or 0. */
static int stem_length(const char *name, const char *suffix)
{
    int length = 0;
    sscanf(name, NBF_HIDDEN_PREFIX "%*16[0-9a-f]-%*10[0-9]%n", &length);
    return strcmp(name + length, suffix) == 0 ? length : 0;
}

static bool stale(const nbf_folder *folder, const char *name)
{
    struct stat status;
    return fstatat(folder->descriptor, name, &status, AT_SYMLINK_NOFOLLOW) == 0
               ? time(NULL) - status.st_mtime > STALE_SECONDS
               : errno == ENOENT;
}

/* Either file may be missing, but only the holder of the journal may remove the other. */
static void sweep_pair(const nbf_folder *folder, const char *stem, int length)
{
    nbf_claim_name part, journal;
    snprintf(part.text, sizeof part.text, "%.*s" PART_SUFFIX, length, stem);
    snprintf(journal.text, sizeof journal.text, "%.*s" JOURNAL_SUFFIX, length, stem);
    struct stat status;
    int lock =
        stale(folder, journal.text) ? lock_journal(folder, journal.text, O_CREAT, &status) : -1;
    if (lock < 0)
        return;
    unlinkat(folder->descriptor, part.text, 0);
    unlinkat(folder->descriptor, journal.text, 0);
    close(lock);
}

void nbf_claims_sweep(const nbf_folder *folder)
{
    int descriptor = openat(folder->descriptor, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *listing = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (!listing) {
        if (descriptor >= 0)
            close(descriptor);
        return;
    }
    for (const struct dirent *entry; (entry = readdir(listing));) {
        int length =
            stem_length(entry->d_name, JOURNAL_SUFFIX) + stem_length(entry->d_name, PART_SUFFIX);
        if (length)
            sweep_pair(folder, entry->d_name, length);
    }
    closedir(listing);
}
