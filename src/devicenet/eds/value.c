/* From a device's bytes to engineering units and text. */
#include "devicenet/eds/value.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "util/parse.h"

/* The largest number that is written without an exponent. */
static const double PLAIN_MAX = 1e15;

static double numerator(const struct eds_parameter *parameter)
{
    return parameter->terms[EDS_MULTIPLIER] * parameter->terms[EDS_BASE];
}

static double denominator(const struct eds_parameter *parameter)
{
    double places = parameter->extended_precision ? parameter->decimals : 0;
    return parameter->terms[EDS_DIVISOR] * pow(10, places);
}

void eds_apply_terms(struct eds_parameter *parameter)
{
    double scale = numerator(parameter) / denominator(parameter);
    double offset = parameter->terms[EDS_OFFSET];
    bool usable = isnormal(scale) && isfinite(offset);
    parameter->shown.scale = usable ? scale : NAN;
    parameter->shown.offset = usable ? offset : NAN;
    parameter->scaled = scale != 1 || offset != 0;
}

/* Dividing last keeps 3 / 10 at 0.3, which 3 * 0.1 is not. */
static double from_raw(const struct eds_parameter *parameter, double raw)
{
    return (raw + parameter->terms[EDS_OFFSET]) * numerator(parameter) / denominator(parameter);
}

double eds_to_raw(const struct eds_parameter *parameter, double value)
{
    return value * denominator(parameter) / numerator(parameter) - parameter->terms[EDS_OFFSET];
}

bool eds_is_raw(const char *text)
{
    struct eds_integer value;
    return eds_is_pattern(text + strspn(text, "+-")) && eds_parse_integer(text, &value);
}

static bool reads_as_other_number(const struct eds_parameter *parameter,
                                  const struct eds_choice *choice)
{
    char start[EDS_NUMBER_TEXT_SIZE];
    double number = 0;
    size_t length = size_min(strspn(choice->text, "+-.0123456789"), sizeof start);
    text_format(start, sizeof start, "%.*s", (int)length, choice->text);
    return (parse_real(choice->text, &number) || parse_real(start, &number)) &&
           (parameter->scaled || number != (double)choice->value);
}

bool eds_has_numeric_choices(const struct eds_parameter *parameter)
{
    for (size_t i = 0; parameter->shown.kind == FM_EDS_NUMBER && i < parameter->choice_count; i++) {
        if (reads_as_other_number(parameter, &parameter->choices[i])) {
            return true;
        }
    }
    return false;
}

static struct eds_integer get_integer(const struct eds_type *type, const uint8_t *bytes)
{
    return eds_integer_from_bits(number_load(bytes, type->number->size), type->number->size,
                                 type->number->form == NUMBER_FORM_SIGNED);
}

static fm_status check_number(const fm_eds_parameter *parameter, size_t length)
{
    if (parameter->kind != FM_EDS_NUMBER && parameter->kind != FM_EDS_BITS) {
        return FM_ERR_UNSUPPORTED;
    }
    return length == parameter->length ? FM_OK : FM_ERR_SIZE_MISMATCH;
}

static fm_status check_scaled_number(const fm_eds_parameter *parameter, size_t length)
{
    fm_status status = check_number(parameter, length);
    return status == FM_OK && isnan(parameter->scale) ? FM_ERR_WRONG_STATE : status;
}

fm_status fm_eds_get_value(const fm_eds_parameter *parameter, const void *data, size_t length,
                           double *value)
{
    const struct eds_parameter *whole = eds_parameter_of(parameter);
    fm_status status = check_scaled_number(parameter, length);
    if (status == FM_OK) {
        *value = from_raw(whole, number_get(whole->type->number, data));
    }
    return status;
}

/* Unconfirmed: a link supplies the other parameter's raw value, not its scaled one. */
fm_status fm_eds_set_link(fm_eds *eds, const fm_eds_parameter *source, const void *data,
                          size_t length)
{
    fm_status status = check_number(source, length);
    if (status != FM_OK || source->number == 0) {
        return status;
    }
    double raw = number_get(eds_parameter_of(source)->type->number, data);
    for (size_t i = 0; i < eds->parameters.count; i++) {
        struct eds_parameter *parameter = eds->parameters.items[i];
        for (size_t term = 0; term < FM_EDS_LINKS; term++) {
            if (parameter->shown.links[term] == source->number) {
                parameter->terms[term] = raw;
                eds_apply_terms(parameter);
            }
        }
    }
    return FM_OK;
}

/* As printf()'s %f or %e, but with a point whatever the application's locale. */
static void write_decimal(char *text, double value, int places, bool exponent)
{
    char local[EDS_NUMBER_TEXT_SIZE];
    (void)snprintf(local, sizeof local, exponent ? "%.*e" : "%.*f", places, value);
    size_t whole = strspn(local, "-0123456789");
    const char *rest = local + whole + strcspn(local + whole, "0123456789e");
    text_format(text, EDS_NUMBER_TEXT_SIZE, "%.*s%s%s", (int)whole, local, places > 0 ? "." : "",
                rest);
}

static bool reads_back(const struct eds_parameter *parameter, const char *text, double raw)
{
    double value = 0;
    if (!parse_real(text, &value)) {
        return false;
    }
    double back = eds_to_raw(parameter, value);
    if (parameter->type->number->form != NUMBER_FORM_REAL) {
        /* Closer than rounding needs, so that 570.875 is not shown as 570.9. */
        return fabs(back - raw) < 0.01;
    }
    if (parameter->type->number->size == sizeof(float)) {
        return fabs(back) <= FLT_MAX && (float)back == (float)raw;
    }
    return back == raw;
}

void eds_write_real(const struct eds_parameter *parameter, double raw,
                    char text[EDS_NUMBER_TEXT_SIZE])
{
    double value = from_raw(parameter, raw) + 0.0; /* so that -0 becomes 0 */
    if (!isfinite(value)) {
        text_format(text, EDS_NUMBER_TEXT_SIZE, "%s",
                    isnan(value) ? "nan"
                    : value < 0  ? "-inf"
                                 : "inf");
        return;
    }
    for (int places = (int)parameter->decimals; fabs(value) < PLAIN_MAX && places <= DBL_DIG;
         places++) {
        write_decimal(text, value, places, false);
        if (reads_back(parameter, text, raw)) {
            return;
        }
    }
    for (int places = 0; places < DBL_DECIMAL_DIG; places++) {
        write_decimal(text, value, places, true);
        if (reads_back(parameter, text, raw)) {
            return;
        }
    }
}

static void write_pattern(const struct eds_parameter *parameter, struct eds_integer raw, char *text)
{
    size_t length = parameter->type->number->size;
    uint64_t bits = eds_integer_bits(raw) & UINT64_MAX >> (64 - 8 * length);
    text_format(text, EDS_NUMBER_TEXT_SIZE, "0x%0*" PRIX64, 2 * (int)length, bits);
}

void eds_write_integer(const struct eds_parameter *parameter, struct eds_integer raw,
                       char text[EDS_NUMBER_TEXT_SIZE])
{
    if (parameter->type->kind == FM_EDS_BITS || eds_has_numeric_choices(parameter)) {
        write_pattern(parameter, raw, text);
    } else if (parameter->scaled) {
        eds_write_real(parameter, eds_integer_to_real(raw), text);
    } else {
        text_format(text, EDS_NUMBER_TEXT_SIZE, "%s%" PRIu64, raw.negative ? "-" : "",
                    raw.magnitude);
    }
}

static fm_status copy_out(const char *whole, char *text, size_t size)
{
    text_format(text, size, "%s", whole);
    return strlen(whole) < size ? FM_OK : FM_ERR_OUT_OF_RANGE;
}

static fm_status format_number(const struct eds_parameter *parameter, const uint8_t *bytes,
                               char *text, size_t size)
{
    char number[EDS_NUMBER_TEXT_SIZE];
    if (parameter->type->number->form == NUMBER_FORM_REAL) {
        eds_write_real(parameter, number_get(parameter->type->number, bytes), number);
        return copy_out(number, text, size);
    }
    struct eds_integer raw = get_integer(parameter->type, bytes);
    for (size_t i = 0; parameter->shown.kind == FM_EDS_NUMBER && i < parameter->choice_count; i++) {
        if ((uint64_t)parameter->choices[i].value == eds_integer_bits(raw) &&
            !eds_is_raw(parameter->choices[i].text)) {
            return copy_out(parameter->choices[i].text, text, size);
        }
    }
    eds_write_integer(parameter, raw, number);
    return copy_out(number, text, size);
}

static fm_status format_string(const struct eds_type *type, const uint8_t *bytes, size_t length,
                               char *text, size_t size)
{
    if (length < type->number->size) {
        return FM_ERR_SIZE_MISMATCH;
    }
    /* Some devices announce more characters than they send. */
    size_t announced = (size_t)number_load(bytes, type->number->size); /* one or two bytes */
    size_t count = size_min(announced, length - type->number->size);
    text_from_wire(text, size, bytes + type->number->size, count);
    return count < size ? FM_OK : FM_ERR_OUT_OF_RANGE;
}

static fm_status format_bytes(const fm_eds_parameter *parameter, const uint8_t *bytes,
                              size_t length, char *text, size_t size)
{
    if (parameter->length != 0 && length != parameter->length) {
        return FM_ERR_SIZE_MISMATCH;
    }
    text_append_hex(text, size, bytes, length);
    return 3 * length <= size ? FM_OK : FM_ERR_OUT_OF_RANGE;
}

fm_status fm_eds_format(const fm_eds_parameter *parameter, const void *data, size_t length,
                        char *text, size_t size)
{
    const struct eds_parameter *whole = eds_parameter_of(parameter);
    if (size == 0) {
        return FM_ERR_OUT_OF_RANGE;
    }
    *text = '\0';
    if (parameter->kind == FM_EDS_TEXT) {
        return format_string(whole->type, data, length, text, size);
    }
    if (parameter->kind == FM_EDS_BYTES) {
        return format_bytes(parameter, data, length, text, size);
    }
    fm_status status = check_scaled_number(parameter, length);
    return status == FM_OK ? format_number(whole, data, text, size) : status;
}
