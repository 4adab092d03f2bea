/* From what a person writes to a device's bytes. What could mean two values is refused. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "devicenet/eds/value.h"
#include "util/parse.h"

enum {
    CHOICES_SHOWN = 12,
    VALUE_TEXT_SIZE = 128,
};

struct conversion {
    const struct eds_parameter *parameter;
    const char *text;
    uint8_t *data;
    size_t size;
    size_t length;
    struct error error;
};

static PRINTF_LIKE(2) void explain(struct conversion *conversion, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_append_v(conversion->error.message, sizeof conversion->error.message, format, arguments);
    va_end(arguments);
}

/* Begins the message, for explain() to complete. */
static void refuse(struct conversion *conversion, fm_status status)
{
    error_set(&conversion->error, status,
              "%.60s cannot be '%.40s': ", conversion->parameter->shown.name, conversion->text);
}

static void explain_range(struct conversion *conversion)
{
    const struct eds_parameter *parameter = conversion->parameter;
    char ends[2][EDS_NUMBER_TEXT_SIZE];
    if (parameter->type->number->form == NUMBER_FORM_REAL) {
        eds_write_real(parameter, parameter->shown.minimum, ends[0]);
        eds_write_real(parameter, parameter->shown.maximum, ends[1]);
    } else {
        eds_write_integer(parameter, parameter->lowest, ends[0]);
        eds_write_integer(parameter, parameter->highest, ends[1]);
    }
    bool raw = eds_has_numeric_choices(parameter);
    bool whole = parameter->type->number->form != NUMBER_FORM_REAL && !parameter->scaled;
    bool reversed = !raw && parameter->shown.scale < 0;
    const char *unit = raw ? "" : parameter->shown.unit;
    explain(conversion, "it takes a %s from %s to %s%s%.20s",
            raw     ? "raw value"
            : whole ? "whole number"
                    : "number",
            ends[reversed], ends[!reversed], *unit != '\0' ? " " : "", unit);
}

static void refuse_number(struct conversion *conversion, fm_status status)
{
    const struct eds_parameter *parameter = conversion->parameter;
    refuse(conversion, status);
    explain_range(conversion);
    size_t count = parameter->shown.kind == FM_EDS_NUMBER ? parameter->choice_count : 0;
    for (size_t i = 0; i < size_min(count, CHOICES_SHOWN); i++) {
        explain(conversion, "%s'%s'", i == 0 ? ", or one of " : ", ", parameter->choices[i].text);
    }
    if (count > CHOICES_SHOWN) {
        explain(conversion, ", ...");
    }
}

static bool reserve(struct conversion *conversion, size_t length)
{
    if (length > conversion->size) {
        refuse(conversion, FM_ERR_OUT_OF_RANGE);
        explain(conversion, "it needs %zu bytes, and there is room for %zu", length,
                conversion->size);
        return false;
    }
    conversion->length = length;
    return true;
}

static void put_number(struct conversion *conversion, uint64_t bits)
{
    size_t length = conversion->parameter->type->number->size;
    if (reserve(conversion, length)) {
        number_store(conversion->data, length, bits);
    }
}

/* The text without the parameter's unit, if it ends in that. "mV" is not "MV". */
static const char *without_unit(const struct conversion *conversion, char number[VALUE_TEXT_SIZE])
{
    const char *text = conversion->text;
    const char *unit = conversion->parameter->shown.unit;
    size_t length = strlen(text);
    if (length >= VALUE_TEXT_SIZE || length <= strlen(unit) || eds_is_pattern(text) ||
        strchr("0123456789.", *unit) != NULL || strcmp(text + length - strlen(unit), unit) != 0) {
        return text;
    }
    length -= strlen(unit);
    while (length > 0 && text[length - 1] == ' ') {
        length--;
    }
    memcpy(number, text, length);
    number[length] = '\0';
    return number;
}

static bool choice_matches(const char *choice, const char *text, const char *number)
{
    double a = 0;
    double b = 0;
    return text_equal(choice, text) || (parse_real(choice, &a) && parse_real(number, &b) && a == b);
}

/* Returns false if no choice is meant. The text in its exact letter case outranks the others. */
static bool find_choice(struct conversion *conversion, const char *number, bool exact,
                        struct eds_integer *raw)
{
    const struct eds_parameter *parameter = conversion->parameter;
    const struct eds_choice *found = NULL;
    for (size_t i = 0; parameter->shown.kind == FM_EDS_NUMBER && i < parameter->choice_count; i++) {
        const struct eds_choice *choice = &parameter->choices[i];
        if (exact ? strcmp(choice->text, conversion->text) != 0
                  : !choice_matches(choice->text, conversion->text, number)) {
            continue;
        }
        if (found != NULL && found->value != choice->value) {
            refuse(conversion, FM_ERR_INVALID_ARGUMENT);
            explain(conversion, "several choices have that text; give the raw value, as 0x..");
            return true;
        }
        found = choice;
    }
    if (found != NULL) {
        *raw = eds_integer_from_bits((uint64_t)found->value, sizeof found->value,
                                     parameter->type->number->form == NUMBER_FORM_SIGNED);
    }
    return found != NULL;
}

static fm_status read_number(const struct eds_parameter *parameter, const char *text,
                             struct eds_integer *raw)
{
    bool pattern = eds_is_pattern(text + strspn(text, "+-"));
    if (!pattern && eds_has_numeric_choices(parameter)) {
        return FM_ERR_INVALID_ARGUMENT;
    }
    if ((pattern || !parameter->scaled) && eds_type_parse(parameter->type, text, raw)) {
        return FM_OK;
    }
    bool flag = false;
    if (parameter->type->number->form == NUMBER_FORM_BOOL && parameter->choice_count == 0 &&
        parse_bool(text, &flag)) {
        *raw = (struct eds_integer){false, flag};
        return FM_OK;
    }
    double value = 0;
    if (pattern || !parse_real(text, &value) || (!parameter->scaled && value != round(value))) {
        return FM_ERR_INVALID_ARGUMENT;
    }
    return eds_integer_from_real(eds_to_raw(parameter, value), raw) ? FM_OK : FM_ERR_OUT_OF_RANGE;
}

static void convert_integer(struct conversion *conversion)
{
    const struct eds_parameter *parameter = conversion->parameter;
    char buffer[VALUE_TEXT_SIZE];
    const char *number = without_unit(conversion, buffer);
    struct eds_integer raw = {0};
    fm_status status = FM_OK;
    if (eds_is_raw(number) || (!find_choice(conversion, number, true, &raw) &&
                               !find_choice(conversion, number, false, &raw))) {
        status = read_number(parameter, number, &raw);
    }
    if (conversion->error.status != FM_OK) {
        return;
    }
    if (status == FM_OK &&
        (eds_integer_less(raw, parameter->lowest) || eds_integer_less(parameter->highest, raw))) {
        status = FM_ERR_OUT_OF_RANGE;
    }
    if (status == FM_OK) {
        put_number(conversion, eds_integer_bits(raw));
    } else {
        refuse_number(conversion, status);
    }
}

static void convert_real(struct conversion *conversion)
{
    const struct eds_parameter *parameter = conversion->parameter;
    char buffer[VALUE_TEXT_SIZE];
    double value = 0;
    if (eds_is_pattern(conversion->text) || !parse_real(without_unit(conversion, buffer), &value)) {
        refuse_number(conversion, FM_ERR_INVALID_ARGUMENT);
        return;
    }
    const struct number_type *type = parameter->type->number;
    double raw = eds_to_raw(parameter, value);
    bool within = raw >= parameter->shown.minimum && raw <= parameter->shown.maximum;
    if (!within || (reserve(conversion, type->size) && !number_put(type, conversion->data, raw))) {
        refuse_number(conversion, FM_ERR_OUT_OF_RANGE);
    }
}

static bool is_printable_ascii(const char *text)
{
    while (*text >= ' ' && *text <= '~') {
        text++;
    }
    return *text == '\0';
}

static void convert_string(struct conversion *conversion)
{
    const struct eds_parameter *parameter = conversion->parameter;
    size_t count = strlen(conversion->text);
    size_t prefix = parameter->type->number->size;
    bool printable = is_printable_ascii(conversion->text);
    if (!printable || count < parameter->lowest.magnitude || count > parameter->highest.magnitude) {
        refuse(conversion, printable ? FM_ERR_OUT_OF_RANGE : FM_ERR_INVALID_ARGUMENT);
        explain(conversion, "it takes %u to %u printable ASCII characters",
                (unsigned)parameter->lowest.magnitude, (unsigned)parameter->highest.magnitude);
    } else if (reserve(conversion, prefix + count)) {
        number_store(conversion->data, prefix, count);
        memcpy(conversion->data + prefix, conversion->text, count);
    }
}

static void convert_bytes(struct conversion *conversion)
{
    size_t wanted = conversion->parameter->shown.length;
    if (!reserve(conversion, wanted)) {
        return;
    }
    if (!parse_hex(conversion->text, conversion->data, conversion->size, &conversion->length) ||
        (wanted != 0 && conversion->length != wanted)) {
        refuse(conversion, FM_ERR_INVALID_ARGUMENT);
        explain(conversion, "it takes %s%zu bytes as pairs of hex digits",
                wanted != 0 ? "" : "up to ", wanted != 0 ? wanted : conversion->size);
    }
}

fm_status fm_eds_encode(const fm_eds_parameter *parameter, const char *text, void *data,
                        size_t size, char *message, size_t message_size, size_t *length)
{
    struct conversion conversion = {
        .parameter = eds_parameter_of(parameter), .text = text, .data = data, .size = size};
    if (isnan(parameter->scale)) {
        error_set(&conversion.error, FM_ERR_WRONG_STATE,
                  "the scaling of %.60s depends on a parameter that is unknown or 0",
                  parameter->name);
    } else if (parameter->kind == FM_EDS_TEXT) {
        convert_string(&conversion);
    } else if (parameter->kind == FM_EDS_BYTES) {
        convert_bytes(&conversion);
    } else if (conversion.parameter->type->number->form == NUMBER_FORM_REAL) {
        convert_real(&conversion);
    } else {
        convert_integer(&conversion);
    }
    *length = conversion.error.status == FM_OK ? conversion.length : 0;
    return eds_report(&conversion.error, message, message_size);
}
