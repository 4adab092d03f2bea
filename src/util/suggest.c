#include "util/suggest.h"

#include <string.h>

enum {
    SHORTEST_ABBREVIATION = 3
};

size_t edit_distance(const char *a, const char *b)
{
    size_t rows = strnlen(a, SUGGEST_WORD_MAX);
    size_t columns = strnlen(b, SUGGEST_WORD_MAX);
    uint8_t cost[SUGGEST_WORD_MAX + 1][SUGGEST_WORD_MAX + 1];
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = (uint8_t)(i + j);
                continue;
            }
            size_t replace =
                cost[i - 1][j - 1] + (text_lower(a[i - 1]) != text_lower(b[j - 1]) ? 1U : 0U);
            size_t best = size_min(replace, size_min(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && text_lower(a[i - 1]) == text_lower(b[j - 2]) &&
                text_lower(a[i - 2]) == text_lower(b[j - 1])) {
                best = size_min(best, cost[i - 2][j - 2] + 1U);
            }
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[rows][columns];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
    size_t distance = edit_distance(suggestion->typed, candidate);
    size_t shared = size_min(strlen(suggestion->typed), strlen(candidate));
    bool is_close =
        2 * distance <= strlen(candidate) ||
        (shared >= SHORTEST_ABBREVIATION && (text_after(suggestion->typed, candidate) != NULL ||
                                             text_after(candidate, suggestion->typed) != NULL));
    if (suggestion->nearest == NULL ||
        (is_close != suggestion->is_close ? is_close : distance < suggestion->distance)) {
        *suggestion = (struct suggestion){suggestion->typed, candidate, distance, is_close};
    }
}

bool suggestion_append(const struct suggestion *suggestion, char *text, size_t size)
{
    if (!suggestion->is_close) {
        return false;
    }
    text_append(text, size, "; did you mean \"%s\"?", suggestion->nearest);
    return true;
}
