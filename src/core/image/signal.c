#include "core/image/signal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/master.h"
#include "util/hash.h"
#include "util/suggest.h"

enum {
    BYTE_MAX = 65535,
    BIT_MAX = 8 * BYTE_MAX + 7,
    WIDTH_MAX = 8 * NUMBER_SIZE_MAX,
    UNIT_MAX = 24,
    DESCRIPTION_MAX = 1024,
};

/* Within these, every raw integer scales to a finite double. */
#define SCALE_MAX 1e100
#define OFFSET_STEPS_MAX 1e12

static const char *const directions[] = {"input", "output", NULL};
static const char *const orders[] = {"little", "big", NULL};

static fm_status parse_type(void *field, const char *value, struct error *error)
{
    const struct number_type *type = number_type_named(value);
    if (type == NULL) {
        return error_set(error, FM_ERR_BAD_CONFIG,
                         "expected bit, u8, i8, u16, i16, u32, i32, u64, i64, real or lreal, or a "
                         "PLC name such as BOOL, INT or UDINT");
    }
    *(const struct number_type **)field = type;
    return FM_OK;
}

#define FIELD(member) .offset = offsetof(fm_signal, member)

static const struct key keys[] = {
    {.name = "device", .kind = KEY_TEXT, FIELD(device_name), .min = 1, .max = NAME_SIZE - 1},
    {.name = "direction",
     .kind = KEY_CHOICE,
     FIELD(direction),
     .choices = directions,
     .fallback = "input"},
    {.name = "byte", .kind = KEY_UNSIGNED, FIELD(byte), .max = BYTE_MAX, .fallback = "0"},
    {.name = "bit", .kind = KEY_UNSIGNED, FIELD(bit), .max = BIT_MAX},
    {.name = "bits", .kind = KEY_UNSIGNED, FIELD(bits), .min = 1, .max = WIDTH_MAX},
    {.name = "type", .kind = KEY_CUSTOM, FIELD(type), .parse = parse_type, .fallback = "bit"},
    {.name = "byte_order", .kind = KEY_CHOICE, FIELD(byte_order), .choices = orders},
    {.name = "word_order", .kind = KEY_CHOICE, FIELD(word_order), .choices = orders},
    {.name = "scale", .kind = KEY_REAL, FIELD(scale), .fallback = "1"},
    {.name = "offset", .kind = KEY_REAL, FIELD(offset), .fallback = "0"},
    {.name = "unit", .kind = KEY_TEXT, FIELD(unit), .max = UNIT_MAX, .fallback = ""},
    {.name = "description",
     .kind = KEY_TEXT,
     FIELD(description),
     .max = DESCRIPTION_MAX,
     .fallback = ""},
};

static const struct schema schema = {keys, COUNT_OF(keys), sizeof(fm_signal)};

/* Declaring and finding. */

/* Without regard to letter case. */
static uint64_t hash_of(const char *name)
{
    uint64_t hash = HASH_START;
    for (; *name != '\0'; name++) {
        hash = hash_add(hash, (uint8_t)text_lower(*name));
    }
    return hash ^ hash >> 32;
}

/*
 * The index is a binary tree in which each bit of a name's hash chooses the next branch. Returns
 * the link that holds the name, or the empty one where it belongs.
 */
static fm_signal **link_of(fm_signal **link, const char *name)
{
    for (uint64_t hash = hash_of(name); *link != NULL && !text_equal((*link)->name, name);
         hash >>= 1) {
        link = &(*link)->branches[hash & 1];
    }
    return link;
}

const fm_signal *fm_master_find_signal(const fm_master *master, const char *name)
{
    fm_signal *root = list_at(&master->signals, 0);
    return *link_of(&root, name);
}

fm_signal *master_add_signal(fm_master *master, const char *name, struct error *error)
{
    fm_signal *root = list_at(&master->signals, 0);
    fm_signal **link = link_of(&root, name);
    if (master->signals.count == SIGNALS_MAX) {
        error_set(error, FM_ERR_BAD_CONFIG, "a master has at most %d signals", SIGNALS_MAX);
        return NULL;
    }
    if (check_name("signal", name, *link != NULL, error) != FM_OK) {
        return NULL;
    }
    fm_signal *created = calloc(1, sizeof *created);
    if (created == NULL || !list_append(&master->signals, created)) {
        free(created);
        error_set(error, FM_ERR_NO_MEMORY, "out of memory");
        return NULL;
    }
    *link = created;
    created->master = master;
    text_format(created->name, sizeof created->name, "%s", name);
    settings_add_schema(&created->settings, &schema, created);
    return created;
}

/* The newest signal is always a leaf of the index. */
void master_remove_last_signal(fm_master *master)
{
    fm_signal *root = master->signals.items[0];
    fm_signal *last = master->signals.items[--master->signals.count];
    *link_of(&root, last->name) = NULL;
    signal_destroy(last);
}

void signal_destroy(fm_signal *signal)
{
    settings_free(&signal->settings);
    free(signal);
}

/* Checking. */

PRINTF_LIKE(4)
static void complain(struct problems *problems, const fm_signal *signal, const char *key,
                     const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    section_problem(problems, &signal->settings, "signal", signal->name, key, format, arguments);
    va_end(arguments);
}

static void complain_of_device(struct problems *problems, const fm_signal *signal)
{
    if (signal->device_name == NULL) {
        complain(problems, signal, "device", "device is missing");
        return;
    }
    struct suggestion suggestion = {.typed = signal->device_name};
    for (size_t n = 0; n < signal->master->networks.count && problems->count < PROBLEMS_SHOWN;
         n++) {
        const fm_network *network = signal->master->networks.items[n];
        for (size_t d = 0; d < network->devices.count; d++) {
            suggestion_offer(&suggestion, fm_device_name(network->devices.items[d]));
        }
    }
    char hint[MESSAGE_SIZE] = "";
    (void)suggestion_append(&suggestion, hint, sizeof hint);
    complain(problems, signal, "device", "there is no device %s%s", signal->device_name, hint);
}

static bool is_bit(const fm_signal *signal)
{
    return signal->type->form == NUMBER_FORM_BOOL;
}

static bool is_real(const fm_signal *signal)
{
    return signal->type->form == NUMBER_FORM_REAL;
}

static void check_form(const fm_signal *signal, struct problems *problems)
{
    const char *type = signal->type->name;
    bool has_bit = settings_given(&signal->settings, "bit");
    size_t room = 8 * signal->type->size;
    if (is_bit(signal) && signal->bits > 1) {
        complain(problems, signal, "type",
                 "a field of %u bits needs the type of the integer that holds it, such as u16",
                 signal->bits);
    } else if (is_bit(signal) && !has_bit) {
        complain(problems, signal, "type", "give a bit number, or an integer type such as u16");
    } else if (is_bit(signal) &&
               (signal->byte_order == SIGNAL_BIG || signal->word_order == SIGNAL_BIG)) {
        complain(
            problems, signal, "bit",
            "a bit has no byte order; for one of a big-endian word give its type and bits = 1");
    } else if (is_real(signal) && signal->bits != 0) {
        complain(problems, signal, "bits", "bits does not go with type = %s", type);
    } else if (!is_bit(signal) && has_bit && signal->bits == 0) {
        complain(problems, signal, "bit", "bit does not go with type = %s%s", type,
                 is_real(signal) ? "" : ", unless bits makes it a field");
    } else if (!is_bit(signal) && signal->bit + signal->bits > room) {
        complain(problems, signal, "bits", "%u bits from bit %u on do not fit the %zu of type = %s",
                 signal->bits, signal->bit, room, type);
    }
}

static void check_scale(const fm_signal *signal, struct problems *problems)
{
    if (is_bit(signal) && (signal->scale != 1 || signal->offset != 0)) {
        complain(problems, signal, "scale", "a bit has no scale or offset");
    } else if (signal->scale == 0) {
        complain(problems, signal, "scale", "scale must not be 0");
    } else if (fabs(signal->scale) > SCALE_MAX) {
        complain(problems, signal, "scale", "scale must be from %g to %g", -SCALE_MAX, SCALE_MAX);
    } else if (fabs(signal->offset / signal->scale) > OFFSET_STEPS_MAX) {
        complain(problems, signal, "offset", "offset may be at most %g times scale",
                 OFFSET_STEPS_MAX);
    }
}

static void locate(fm_signal *signal)
{
    signal->start = signal->byte + (is_bit(signal) ? signal->bit / 8 : 0);
    signal->shift = is_bit(signal) ? signal->bit % 8 : signal->bit;
    signal->width = signal->bits != 0 ? signal->bits : 8 * (unsigned)signal->type->size;
    signal->width = is_bit(signal) ? 1 : signal->width;
    if (!settings_given(&signal->settings, "word_order")) {
        signal->word_order = signal->byte_order;
    }
}

static void check_position(const fm_signal *signal, struct problems *problems)
{
    const fm_device *device = signal->device;
    size_t size = signal->direction == SIGNAL_OUTPUT ? device->output_size : device->input_size;
    size_t end = signal->start + signal->type->size;
    if (end > size) {
        complain(problems, signal, settings_given(&signal->settings, "byte") ? "byte" : "bit",
                 "it reaches byte %zu, but %s has %zu %s bytes", end - 1, device->name, size,
                 directions[signal->direction]);
    }
}

void signal_check(fm_signal *signal, struct problems *problems)
{
    locate(signal);
    check_form(signal, problems);
    check_scale(signal, problems);
    signal->device = signal->device_name != NULL
                         ? fm_master_find_device(signal->master, signal->device_name)
                         : NULL;
    if (signal->device == NULL) {
        complain_of_device(problems, signal);
    } else if (signal->device->enabled && !signal->device->settings.has_mistakes &&
               !signal->device->network->settings.has_mistakes) {
        check_position(signal, problems);
    }
}

const fm_signal *fm_master_signal(const fm_master *master, size_t index)
{
    return list_at(&master->signals, index);
}

const char *fm_signal_name(const fm_signal *signal)
{
    return signal->name;
}

const char *fm_signal_unit(const fm_signal *signal)
{
    return signal->unit;
}

fm_device *fm_signal_device(const fm_signal *signal)
{
    return signal->device;
}

bool fm_signal_is_output(const fm_signal *signal)
{
    return signal->direction == SIGNAL_OUTPUT;
}

/* Values. */

/* Copies between the signal's order and little-endian. It is the same in both directions. */
static void reorder(const fm_signal *signal, const uint8_t *from, uint8_t *to)
{
    size_t last = signal->type->size - 1;
    size_t flip = (signal->byte_order == SIGNAL_BIG ? last & 1 : 0) |
                  (signal->word_order == SIGNAL_BIG ? last & ~(size_t)1 : 0);
    for (size_t i = 0; i <= last; i++) {
        to[i ^ flip] = from[i];
    }
}

static uint64_t low_bits(const fm_signal *signal)
{
    return UINT64_MAX >> (WIDTH_MAX - signal->width);
}

void signal_mask(const fm_signal *signal, uint8_t mask[NUMBER_SIZE_MAX])
{
    uint8_t little[NUMBER_SIZE_MAX];
    number_store(little, signal->type->size, low_bits(signal) << signal->shift);
    reorder(signal, little, mask);
}

static bool lies_within(const fm_signal *signal, size_t size)
{
    return signal->start + signal->type->size <= size;
}

/* The bits of a signed field are extended with its sign. */
static uint64_t extend(const fm_signal *signal, uint64_t bits)
{
    uint64_t sign =
        signal->type->form == NUMBER_FORM_SIGNED ? UINT64_C(1) << (signal->width - 1) : 0;
    return ((bits & low_bits(signal)) ^ sign) - sign;
}

static uint64_t load(const fm_signal *signal, const uint8_t *data)
{
    uint8_t little[NUMBER_SIZE_MAX];
    reorder(signal, data + signal->start, little);
    return extend(signal, number_load(little, signal->type->size) >> signal->shift);
}

static void store(const fm_signal *signal, uint8_t *data, uint64_t bits)
{
    uint8_t little[NUMBER_SIZE_MAX];
    uint64_t mask = low_bits(signal) << signal->shift;
    reorder(signal, data + signal->start, little);
    uint64_t others = number_load(little, signal->type->size) & ~mask;
    number_store(little, signal->type->size, others | (bits << signal->shift & mask));
    reorder(signal, little, data + signal->start);
}

fm_status fm_signal_get_raw(const fm_signal *signal, const void *data, size_t size, int64_t *raw)
{
    if (is_real(signal)) {
        return FM_ERR_INVALID_ARGUMENT;
    }
    if (!lies_within(signal, size)) {
        return FM_ERR_OUT_OF_RANGE;
    }
    *raw = (int64_t)load(signal, data);
    return FM_OK;
}

fm_status fm_signal_put_raw(const fm_signal *signal, void *data, size_t size, int64_t raw)
{
    if (is_real(signal)) {
        return FM_ERR_INVALID_ARGUMENT;
    }
    if (!lies_within(signal, size) || extend(signal, (uint64_t)raw) != (uint64_t)raw) {
        return FM_ERR_OUT_OF_RANGE;
    }
    store(signal, data, (uint64_t)raw);
    return FM_OK;
}

fm_status fm_signal_get(const fm_signal *signal, const void *data, size_t size, double *value)
{
    uint8_t little[NUMBER_SIZE_MAX];
    if (!lies_within(signal, size)) {
        return FM_ERR_OUT_OF_RANGE;
    }
    number_store(little, signal->type->size, load(signal, data));
    *value = number_get(signal->type, little) * signal->scale + signal->offset;
    return FM_OK;
}

fm_status fm_signal_put(const fm_signal *signal, void *data, size_t size, double value)
{
    uint8_t little[NUMBER_SIZE_MAX];
    if (!lies_within(signal, size) || (is_bit(signal) && value != 0 && value != 1) ||
        !number_put(signal->type, little, (value - signal->offset) / signal->scale)) {
        return FM_ERR_OUT_OF_RANGE;
    }
    if (!is_real(signal)) {
        return fm_signal_put_raw(signal, data, size, number_get_integer(signal->type, little));
    }
    store(signal, data, number_load(little, signal->type->size));
    return FM_OK;
}
