#include "daemon/receiving/shelf.h"

#include "daemon/receiving/claim.h"

void nbf_shelf_add(nbf_shelf *shelf, nbf_shelved download)
{
    if (shelf->count == NBF_MAX_TRANSFERS) {
        const nbf_shelved *least = shelf->kept;
        for (size_t i = 1; i < shelf->count; i++)
            if (shelf->kept[i].bytes < least->bytes)
                least = &shelf->kept[i];
        nbf_shelf_discard(shelf, least->transfer);
    }
    shelf->kept[shelf->count++] = download;
}

bool nbf_shelf_forget(nbf_shelf *shelf, uint64_t transfer)
{
    for (size_t i = 0; i < shelf->count; i++) {
        if (shelf->kept[i].transfer == transfer) {
            shelf->kept[i] = shelf->kept[--shelf->count];
            return true;
        }
    }
    return false;
}

void nbf_shelf_discard(nbf_shelf *shelf, uint64_t transfer)
{
    nbf_loop *loop = shelf->intake->loop;
    nbf_claim claim = {0};
    nbf_problem unused;
    if (nbf_shelf_forget(shelf, transfer) &&
        nbf_claim_open(&claim, &shelf->intake->folder, transfer, &unused))
        nbf_claim_close(&claim, false, loop->stopping ? NULL : &loop->uv);
}
