#include "util/list.h"

#include <stdlib.h>
#include <string.h>

enum {
    FIRST_CAPACITY = 8
};

bool list_append(struct list *list, void *item)
{
    if (list->count == list->capacity) {
        size_t capacity = list->capacity == 0 ? FIRST_CAPACITY : 2 * list->capacity;
        void **items = realloc(list->items, capacity * sizeof *items);
        if (items == NULL) {
            return false;
        }
        list->items = items;
        list->capacity = capacity;
    }
    list->items[list->count++] = item;
    return true;
}

int64_t list_find(const struct list *list, const void *item)
{
    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i] == item) {
            return (int64_t)i;
        }
    }
    return -1;
}

bool list_remove(struct list *list, const void *item)
{
    int64_t found = list_find(list, item);
    if (found >= 0) {
        size_t i = (size_t)found;
        list->count--;
        memmove(&list->items[i], &list->items[i + 1], (list->count - i) * sizeof *list->items);
    }
    return found >= 0;
}

void list_free(struct list *list)
{
    free(list->items);
    *list = (struct list){0};
}
