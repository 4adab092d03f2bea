/* A growing array of pointers. Zeroed, it is empty. */
#ifndef FM_UTIL_LIST_H
#define FM_UTIL_LIST_H

#include "util/base.h"

struct list {
    void **items;
    size_t count;
    size_t capacity;
};

/* False means no memory. */
bool list_append(struct list *list, void *item);

/* The item's index, or -1. */
int64_t list_find(const struct list *list, const void *item);

/* Keeps the order of the rest. False if the item was not there. */
bool list_remove(struct list *list, const void *item);

/* Frees the array, not the items. */
void list_free(struct list *list);

/* NULL past the end. */
static inline void *list_at(const struct list *list, size_t index)
{
    return index < list->count ? list->items[index] : NULL;
}

#endif
