#include "util/sized.h"

#include <string.h>

enum {
    PLAUSIBLE_SIZE_MAX = 4096
};

static size_t size_of(const void *sized)
{
    size_t size = 0;
    memcpy(&size, sized, sizeof size);
    return size;
}

static void copy(void *to, size_t to_size, const void *from, size_t from_size)
{
    size_t common = size_min(to_size, from_size);
    memcpy(to, from, common);
    memset((char *)to + common, 0, to_size - common);
    memcpy(to, &to_size, sizeof to_size);
}

bool sized_is_set(const void *theirs)
{
    return size_of(theirs) > sizeof(size_t) && size_of(theirs) <= PLAUSIBLE_SIZE_MAX;
}

bool sized_copy_out(void *theirs, const void *ours, size_t our_size)
{
    if (!sized_is_set(theirs)) {
        return false;
    }
    copy(theirs, size_of(theirs), ours, our_size);
    return true;
}

bool sized_copy_in(void *ours, size_t our_size, const void *theirs)
{
    if (!sized_is_set(theirs)) {
        return false;
    }
    copy(ours, our_size, theirs, size_of(theirs));
    return true;
}
