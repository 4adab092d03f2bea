/* A device's share of the process image, passed between threads without locks. */
#ifndef FM_CORE_IMAGE_IMAGE_H
#define FM_CORE_IMAGE_IMAGE_H

#include <stdatomic.h>

#include "util/base.h"

struct input_stamp {
    fm_time received; /* FM_NEVER before the first inputs */
    fm_time expires;  /* valid while the time is before this */
};

/*
 * Written by the loop, read by anyone. There are two copies, and the writer fills the one that is
 * not published. So a reader repeats only if the writer has made progress, and a reader that
 * pre-empts the loop in mid-write does not spin.
 */
struct input_image {
    _Atomic uint64_t published; /* counts writes; its lowest bit selects the copy */
    _Atomic uint64_t *words;
    size_t size;
};

enum {
    OUTPUT_SLOTS = 4
}; /* the loop's, the latest, and two being written */

struct output_stamp {
    fm_time committed; /* FM_NEVER if the bytes are not the application's */
    unsigned order;    /* tells which of two commits to a group's member came later */
};

/* Written by anyone, read by the loop. Whole buffers change hands, so nobody ever waits. */
struct output_image {
    _Atomic unsigned spare;  /* a bit for each slot that nobody has */
    _Atomic unsigned latest; /* committed but not yet taken, or OUTPUT_SLOTS */
    unsigned current;        /* the loop's */
    struct output_stamp stamps[OUTPUT_SLOTS];
    uint8_t *slots;
    size_t size;
};

/* False means no memory. */
bool input_image_init(struct input_image *image, size_t size);
void input_image_free(struct input_image *image);
void input_image_write(struct input_image *image, const uint8_t *data, struct input_stamp stamp);
void input_image_expire(struct input_image *image);
struct input_stamp input_image_read(const struct input_image *image, uint8_t *data);

/* FM_OK or FM_ERR_STALE. Age may be NULL. */
fm_status input_stamp_judge(struct input_stamp stamp, fm_time now, fm_time *age);

bool output_image_init(struct output_image *image, size_t size);
void output_image_free(struct output_image *image);

/* False if every slot is in use. */
bool output_image_commit(struct output_image *image, const uint8_t *data,
                         struct output_stamp stamp);

/* Makes the latest commit current. False if there was none since the last call. */
bool output_image_take(struct output_image *image);
uint8_t *output_image_current(const struct output_image *image);
struct output_stamp output_image_stamp(const struct output_image *image);

/* Replaces the loop's own outputs. NULL stands for zeros. */
void output_image_overwrite(struct output_image *image, const uint8_t *data,
                            struct output_stamp stamp);

#endif
