/* Finds the valid word that a mistyped one was probably meant to be. */
#ifndef FM_UTIL_SUGGEST_H
#define FM_UTIL_SUGGEST_H

#include "util/text.h"

enum {
    SUGGEST_WORD_MAX = 40 /* bytes of a word that are compared */
};

/* The number of letters to insert, delete, replace or swap, letter case aside. */
size_t edit_distance(const char *a, const char *b);

/* Start with {.typed = word}, and offer every candidate. */
struct suggestion {
    const char *typed;
    const char *nearest; /* NULL until one is offered */
    size_t distance;
    bool is_close; /* at most half of it differs, or one word begins with the other */
};

void suggestion_offer(struct suggestion *suggestion, const char *candidate);

/* Appends `; did you mean "x"?` if the nearest is close, and says whether it was. */
bool suggestion_append(const struct suggestion *suggestion, char *text, size_t size);

#endif
