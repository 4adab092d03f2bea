/*
 * Why an answer did not come. A timeout looks the same whether the node was silent, its frames were
 * dropped, or ours never left, so whoever waits keeps a record of what happened meanwhile.
 */
#ifndef FM_DEVICENET_SCANNER_DIAGNOSIS_H
#define FM_DEVICENET_SCANNER_DIAGNOSIS_H

#include "util/base.h"

struct dn_scanner;

/* What has been seen since a connection last worked. */
struct dn_symptoms {
    const char *dropped; /* why the node's latest frame was dropped, or NULL */
    fm_time since;
    uint64_t overflows; /* the scanner's counts then */
    uint64_t expired;
};

void dn_symptoms_clear(struct dn_symptoms *symptoms, const struct dn_scanner *scanner);

/* Counts a frame as dropped. Why completes "its frames arrive, but are dropped: ". */
void dn_symptoms_drop(struct dn_symptoms *symptoms, struct dn_scanner *scanner, fm_drop reason,
                      const char *why);

/* Whether frames of ours have meanwhile waited too long to be sent, so silence proves nothing. */
bool dn_symptoms_show_unsent(const struct dn_symptoms *symptoms, const struct dn_scanner *scanner);

/* Whether that or anything else at our end may be the cause. */
bool dn_symptoms_blame_us(const struct dn_symptoms *symptoms, const struct dn_scanner *scanner);

/*
 * Appends "; " and what was seen to a message of MESSAGE_SIZE. If that was nothing but silence, it
 * appends the advice instead, unless that is NULL.
 */
void dn_symptoms_explain(const struct dn_symptoms *symptoms, const struct dn_scanner *scanner,
                         const char *advice, char *message);

#endif
