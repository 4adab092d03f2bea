/* Signals as people meet them: their ranges, their overlaps, and values as text. */
#include "config/signal_info.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/image/signal.h"
#include "util/parse.h"
#include "util/sized.h"

enum {
    VALUE_TEXT_SIZE = 128
};

/* One output signal's share of one byte. */
struct share {
    uintptr_t device;
    size_t byte;
    size_t order; /* of declaration */
    uint8_t mask;
};

static int compare_shares(const void *first, const void *second)
{
    const struct share *a = first;
    const struct share *b = second;
    if (a->device != b->device) {
        return a->device < b->device ? -1 : 1;
    }
    if (a->byte != b->byte) {
        return a->byte < b->byte ? -1 : 1;
    }
    return (a->order > b->order) - (a->order < b->order);
}

static size_t list_shares(const struct list *signals, struct share *shares)
{
    size_t count = 0;
    for (size_t order = 0; order < signals->count; order++) {
        const fm_signal *signal = signals->items[order];
        uint8_t mask[NUMBER_SIZE_MAX];
        signal_mask(signal, mask);
        for (size_t i = 0; i < signal->type->size && signal->direction == SIGNAL_OUTPUT; i++) {
            shares[count++] =
                (struct share){(uintptr_t)signal->device, signal->start + i, order, mask[i]};
        }
    }
    return count;
}

bool signals_find_overlaps(const fm_master *master)
{
    if (master->signals.count == 0) {
        return true;
    }
    struct share *shares = malloc(master->signals.count * NUMBER_SIZE_MAX * sizeof *shares);
    if (shares == NULL) {
        return false;
    }
    size_t count = list_shares(&master->signals, shares);
    qsort(shares, count, sizeof *shares, compare_shares);
    const fm_signal *owners[8] = {NULL}; /* of each bit of the present byte */
    for (size_t i = 0; i < count; i++) {
        fm_signal *signal = master->signals.items[shares[i].order];
        if (i > 0 &&
            (shares[i].device != shares[i - 1].device || shares[i].byte != shares[i - 1].byte)) {
            memset(owners, 0, sizeof owners);
        }
        for (size_t bit = 0; bit < COUNT_OF(owners); bit++) {
            if (shares[i].mask >> bit & 1) {
                signal->overlaps = signal->overlaps != NULL ? signal->overlaps : owners[bit];
                owners[bit] = signal;
            }
        }
    }
    free(shares);
    return true;
}

static double scaled(const fm_signal *signal, double raw)
{
    return fmax(-DBL_MAX, fmin(raw * signal->scale + signal->offset, DBL_MAX));
}

fm_status fm_signal_get_info(const fm_signal *signal, fm_signal_info *info)
{
    double least = 0;
    double most = ldexp(1, (int)signal->width) - 1;
    if (signal->type->form == NUMBER_FORM_SIGNED) {
        least = -ldexp(1, (int)signal->width - 1);
        most = -least - 1;
    } else if (signal->type->form == NUMBER_FORM_REAL) {
        most = signal->type->size == sizeof(float) ? (double)FLT_MAX : DBL_MAX;
        least = -most;
    }
    fm_signal_info ours = {
        .type = signal->type->name,
        .description = signal->description,
        .first_bit = 8 * signal->start + signal->shift,
        .bits = signal->width,
        .scale = signal->scale,
        .offset = signal->offset,
        .minimum = fmin(scaled(signal, least), scaled(signal, most)),
        .maximum = fmax(scaled(signal, least), scaled(signal, most)),
        .overlaps = signal->overlaps,
    };
    return sized_copy_out(info, &ours, sizeof ours) ? FM_OK : FM_ERR_INVALID_ARGUMENT;
}

static void cut_spaces(char *text)
{
    for (size_t end = strlen(text); end > 0 && text[end - 1] == ' '; end--) {
        text[end - 1] = '\0';
    }
}

/* With the unit A, 0x1A is still 26. With the unit h, 12h is 12 and not hexadecimal. */
static void cut_unit(char *text, const char *unit)
{
    int64_t integer = 0;
    size_t length = strlen(text);
    if (length > strlen(unit) && strcmp(text + length - strlen(unit), unit) == 0 &&
        !(text_after(text, "0x") != NULL && parse_integer(text, &integer))) {
        text[length - strlen(unit)] = '\0';
    }
}

/* "12h" on a signal with a unit may well be a mistaken unit, so there it is not hexadecimal. */
static bool has_foreign_unit(const fm_signal *signal, const char *number)
{
    size_t length = strlen(number);
    return signal->unit[0] != '\0' && length > 0 && number[length - 1] == 'h';
}

static fm_status put_number(const fm_signal *signal, void *data, size_t size, const char *number)
{
    uint8_t bytes[NUMBER_SIZE_MAX];
    struct error error;
    int64_t integer = 0;
    double value = 0;
    bool exact =
        signal->type->form != NUMBER_FORM_REAL && signal->scale == 1 && signal->offset == 0;
    if (exact && number_parse(signal->type, number, bytes, &error) == FM_OK) {
        return fm_signal_put_raw(signal, data, size, number_get_integer(signal->type, bytes));
    }
    if (parse_integer(number, &integer)) {
        return fm_signal_put(signal, data, size, (double)integer);
    }
    return parse_real(number, &value) ? fm_signal_put(signal, data, size, value)
                                      : FM_ERR_INVALID_ARGUMENT;
}

fm_status fm_signal_put_text(const fm_signal *signal, void *data, size_t size, const char *text)
{
    char number[VALUE_TEXT_SIZE];
    bool on = false;
    if (strlen(text) >= sizeof number) {
        return FM_ERR_INVALID_ARGUMENT;
    }
    text_format(number, sizeof number, "%s", text + strspn(text, " "));
    cut_spaces(number);
    cut_unit(number, signal->unit);
    (void)settings_fold_width(number);
    cut_spaces(number);
    if (signal->width == 1 && parse_bool(number, &on)) {
        return fm_signal_put(signal, data, size, on);
    }
    return has_foreign_unit(signal, number) ? FM_ERR_INVALID_ARGUMENT
                                            : put_number(signal, data, size, number);
}
