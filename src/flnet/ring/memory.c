#include "flnet/ring/memory.h"

#include <string.h>

static size_t index_of(size_t area, unsigned word)
{
    return area * FM_FLNET_AREA1_WORDS + word;
}

void flnet_memory_store(struct flnet_memory *memory, unsigned node,
                        const fm_flnet_range ranges[FLNET_AREAS], const uint8_t *data,
                        fm_time expires)
{
    for (size_t area = 0; area < FLNET_AREAS; area++) {
        size_t first = index_of(area, ranges[area].start);
        size_t words = ranges[area].words;
        memcpy(memory->bytes + 2 * first, data, 2 * words);
        memset(memory->senders + first, (int)node, words);
        data += 2 * words;
    }
    memory->expires[node] = expires;
}

bool flnet_memory_read(const struct flnet_memory *memory, const struct flnet_members *members,
                       size_t area, fm_flnet_range range, uint8_t *data, fm_time now)
{
    memcpy(data, memory->bytes + 2 * index_of(area, range.start), 2 * (size_t)range.words);
    for (unsigned word = range.start; word < range.start + range.words; word++) {
        unsigned sender = memory->senders[index_of(area, word)];
        fm_flnet_range claimed = members->statuses[sender].ranges[area];
        if (now >= memory->expires[sender] || word < claimed.start ||
            word >= claimed.start + claimed.words) {
            return false;
        }
    }
    return true;
}
