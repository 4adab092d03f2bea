/*
 * After a restart of the master, a slave answers "already allocated" until its watchdogs run out,
 * which may be never. It releases nothing if a request names one connection that it lacks. So we
 * ask it what it holds and release just that or, failing that, try each connection by itself.
 */
#include "devicenet/scanner/scanner.h"

enum {
    STEP_READ,
    STEP_EXACT,
    STEP_FIRST_SINGLE,
};

static const uint8_t singles[] = {DN_CHOICE_POLL, DN_CHOICE_STROBE, DN_CHOICE_MULTICAST,
                                  DN_CHOICE_COS,  DN_CHOICE_CYCLIC, DN_CHOICE_EXPLICIT};

void dn_reclaim_begin(struct dn_remote *remote, unsigned connections)
{
    remote->reclaim = (struct dn_reclaim){.tried = true, .wanted = (uint8_t)connections};
}

void dn_reclaim_ask(struct dn_remote *remote, dn_answer_fn done)
{
    const struct dn_reclaim *reclaim = &remote->reclaim;
    if (reclaim->step == STEP_READ) {
        dn_transaction_read(remote, DN_CLASS_DEVICENET, 1, DN_NODE_ALLOCATION, done);
        return;
    }
    unsigned choice =
        reclaim->step == STEP_EXACT ? reclaim->exact : singles[reclaim->step - STEP_FIRST_SINGLE];
    dn_transaction_allocation(remote, DN_SERVICE_RELEASE, choice, done);
}

enum dn_reclaimed dn_reclaim_answered(struct dn_remote *remote, const struct dn_answer *answer)
{
    struct dn_reclaim *reclaim = &remote->reclaim;
    const struct dn_response *response = &answer->response;
    if (dn_answer_is_owned(answer)) {
        return DN_RECLAIM_OWNED;
    }
    /* Some slaves ignore what they cannot serve, and each step may fail. */
    remote->connection.silences = 0;
    if (reclaim->step == STEP_READ) {
        if (answer->status == FM_OK && response->length >= 2) {
            if (response->data[1] != remote->scanner->mac && response->data[1] != DN_NO_MASTER) {
                return DN_RECLAIM_OWNED;
            }
            reclaim->exact = response->data[0] & reclaim->wanted;
        }
        reclaim->step = reclaim->exact != 0 ? STEP_EXACT : STEP_FIRST_SINGLE;
        return DN_RECLAIM_MORE;
    }
    if (reclaim->step == STEP_EXACT &&
        (answer->status == FM_OK || answer->status == FM_ERR_TIMEOUT)) {
        return DN_RECLAIM_DONE;
    }
    size_t next = ++reclaim->step - STEP_FIRST_SINGLE;
    bool more = next < COUNT_OF(singles) && (singles[next] & reclaim->wanted) != 0;
    return more ? DN_RECLAIM_MORE : DN_RECLAIM_DONE;
}
