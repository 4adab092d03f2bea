#include "core/image/image.h"

#include <stdlib.h>
#include <string.h>

/* The words of one copy of the inputs. */
enum {
    WORD_RECEIVED,
    WORD_EXPIRES,
    WORD_DATA,
};

enum {
    NO_SLOT = OUTPUT_SLOTS
};

#define WORD_SIZE sizeof(uint64_t)

static size_t words_per_copy(size_t size)
{
    return WORD_DATA + (size + WORD_SIZE - 1) / WORD_SIZE;
}

static _Atomic uint64_t *copy_of(const struct input_image *image, uint64_t generation)
{
    return image->words + (generation & 1) * words_per_copy(image->size);
}

/*
 * Every word is released and acquired. A reader that sees any word of a later write therefore also
 * sees that `published` has moved on, and starts again.
 */
static void store(_Atomic uint64_t *word, uint64_t value)
{
    atomic_store_explicit(word, value, memory_order_release);
}

static uint64_t load(const _Atomic uint64_t *word)
{
    return atomic_load_explicit(word, memory_order_acquire);
}

bool input_image_init(struct input_image *image, size_t size)
{
    image->words = calloc(2 * words_per_copy(size), sizeof *image->words);
    if (image->words == NULL) {
        return false;
    }
    image->size = size;
    store(&image->published, 0);
    store(&image->words[WORD_RECEIVED], FM_NEVER);
    return true;
}

void input_image_free(struct input_image *image)
{
    free(image->words);
    image->words = NULL;
}

void input_image_write(struct input_image *image, const uint8_t *data, struct input_stamp stamp)
{
    uint64_t generation = load(&image->published) + 1;
    _Atomic uint64_t *copy = copy_of(image, generation);
    store(&copy[WORD_RECEIVED], (uint64_t)stamp.received);
    store(&copy[WORD_EXPIRES], (uint64_t)stamp.expires);
    _Atomic uint64_t *target = &copy[WORD_DATA];
    size_t offset = 0;
    uint64_t word = 0;
    for (; offset + WORD_SIZE <= image->size; offset += WORD_SIZE) {
        memcpy(&word, data + offset, WORD_SIZE);
        store(target++, word);
    }
    if (offset < image->size) {
        memcpy(&word, data + offset, image->size - offset);
        store(target, word);
    }
    store(&image->published, generation);
}

void input_image_expire(struct input_image *image)
{
    store(&copy_of(image, load(&image->published))[WORD_EXPIRES], 0);
}

static struct input_stamp read_copy(const _Atomic uint64_t *copy, uint8_t *data, size_t size)
{
    const _Atomic uint64_t *source = &copy[WORD_DATA];
    size_t offset = 0;
    for (; offset + WORD_SIZE <= size; offset += WORD_SIZE) {
        uint64_t word = load(source++);
        memcpy(data + offset, &word, WORD_SIZE);
    }
    if (offset < size) {
        uint64_t word = load(source);
        memcpy(data + offset, &word, size - offset);
    }
    return (struct input_stamp){.received = (fm_time)load(&copy[WORD_RECEIVED]),
                                .expires = (fm_time)load(&copy[WORD_EXPIRES])};
}

struct input_stamp input_image_read(const struct input_image *image, uint8_t *data)
{
    for (;;) {
        uint64_t generation = load(&image->published);
        struct input_stamp stamp = read_copy(copy_of(image, generation), data, image->size);
        if (load(&image->published) == generation) {
            return stamp;
        }
    }
}

fm_status input_stamp_judge(struct input_stamp stamp, fm_time now, fm_time *age)
{
    if (age != NULL) {
        *age = stamp.received == FM_NEVER ? FM_NEVER : time_max(now - stamp.received, 0);
    }
    return now < stamp.expires ? FM_OK : FM_ERR_STALE;
}

bool output_image_init(struct output_image *image, size_t size)
{
    image->slots = calloc(OUTPUT_SLOTS, size > 0 ? size : 1);
    image->size = size;
    image->current = 0;
    image->stamps[0].committed = FM_NEVER;
    atomic_store(&image->spare, (1U << OUTPUT_SLOTS) - 2U);
    atomic_store(&image->latest, NO_SLOT);
    return image->slots != NULL;
}

void output_image_free(struct output_image *image)
{
    free(image->slots);
    image->slots = NULL;
}

static unsigned claim_slot(struct output_image *image)
{
    unsigned spare = atomic_load(&image->spare);
    while (spare != 0) {
        unsigned slot = (unsigned)__builtin_ctz(spare);
        if (atomic_compare_exchange_weak(&image->spare, &spare, spare & ~(1U << slot))) {
            return slot;
        }
    }
    return NO_SLOT;
}

static void release_slot(struct output_image *image, unsigned slot)
{
    if (slot != NO_SLOT) {
        atomic_fetch_or(&image->spare, 1U << slot);
    }
}

bool output_image_commit(struct output_image *image, const uint8_t *data, struct output_stamp stamp)
{
    unsigned slot = claim_slot(image);
    if (slot == NO_SLOT) {
        return false;
    }
    if (image->size > 0) {
        memcpy(image->slots + slot * image->size, data, image->size);
    }
    image->stamps[slot] = stamp;
    release_slot(image, atomic_exchange(&image->latest, slot));
    return true;
}

bool output_image_take(struct output_image *image)
{
    if (atomic_load_explicit(&image->latest, memory_order_relaxed) == NO_SLOT) {
        return false;
    }
    /* Only the loop empties `latest`, so its old slot can go first and it never holds two. */
    release_slot(image, image->current);
    image->current = atomic_exchange(&image->latest, NO_SLOT);
    return true;
}

uint8_t *output_image_current(const struct output_image *image)
{
    return image->slots + image->current * image->size;
}

struct output_stamp output_image_stamp(const struct output_image *image)
{
    return image->stamps[image->current];
}

void output_image_overwrite(struct output_image *image, const uint8_t *data,
                            struct output_stamp stamp)
{
    if (data != NULL) {
        memcpy(output_image_current(image), data, image->size);
    } else {
        memset(output_image_current(image), 0, image->size);
    }
    image->stamps[image->current] = stamp;
}
