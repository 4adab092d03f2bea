/*
 * The ParamN entries of [Params]. One that makes no sense is left out with a warning: the rest of
 * the file is still of use, and a guess might end up written to a device.
 */
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "devicenet/eds/path.h"
#include "devicenet/eds/reader.h"
#include "util/parse.h"

enum field {
    FIELD_PATH = 2,
    FIELD_DESCRIPTOR,
    FIELD_TYPE,
    FIELD_SIZE,
    FIELD_NAME,
    FIELD_UNIT,
    FIELD_HELP,
    FIELD_MINIMUM,
    FIELD_MAXIMUM,
    FIELD_DEFAULT,
    FIELD_TERMS,
    FIELD_LINKS = FIELD_TERMS + FM_EDS_LINKS,
    FIELD_DECIMALS = FIELD_LINKS + FM_EDS_LINKS,
};

enum {
    DESCRIPTOR_SCALED = 1 << 2,
    DESCRIPTOR_LINKED = 1 << 3,
    DESCRIPTOR_READ_ONLY = 1 << 4,
    DESCRIPTOR_EXTENDED_PRECISION = 1 << 6,
    DECIMALS_MAX = 15,
};

/* Unconfirmed: an empty path means the value attribute of the Parameter object's instance N. */
enum {
    PARAMETER_CLASS = 0x0F,
    PARAMETER_VALUE = 1,
};

static const char *field(const struct eds_reader *reader, size_t index)
{
    return eds_field(&reader->entry, index);
}

static bool reject(struct eds_reader *reader, size_t index, const char *what)
{
    eds_warn(&reader->source, reader->entry.line, "%.40s is left out: its %s is '%.40s'",
             reader->entry.keyword, what, field(reader, index));
    return false;
}

/* In these, an empty field leaves the value as it is. */

static bool read_unsigned(struct eds_reader *reader, size_t index, const char *what,
                          unsigned maximum, unsigned *value)
{
    const char *text = field(reader, index);
    return *text == '\0' || eds_parse_unsigned(text, maximum, value) || reject(reader, index, what);
}

static bool read_real(struct eds_reader *reader, size_t index, const char *what, double *value)
{
    const char *text = field(reader, index);
    struct eds_integer integer;
    if (eds_parse_integer(text, &integer)) {
        *value = eds_integer_to_real(integer);
        return true;
    }
    return *text == '\0' || parse_real(text, value) || reject(reader, index, what);
}

static bool read_integer(struct eds_reader *reader, size_t index, const char *what,
                         const struct eds_type *type, struct eds_integer *value)
{
    const char *text = field(reader, index);
    return *text == '\0' || eds_type_parse(type, text, value) || reject(reader, index, what);
}

static bool read_type(struct eds_reader *reader, struct eds_parameter *parameter)
{
    unsigned code = 0;
    unsigned size = 0;
    if (!read_unsigned(reader, FIELD_TYPE, "data type", UINT16_MAX, &code) ||
        !read_unsigned(reader, FIELD_SIZE, "size", UINT16_MAX, &size)) {
        return false;
    }
    const struct eds_type *type = eds_type_find(code);
    if (type->kind == FM_EDS_TEXT) {
        size = 0; /* vendors give the size of a character, or of the longest text */
    } else if (type->kind != FM_EDS_BYTES && size == 0) {
        size = (unsigned)type->number->size;
    } else if (type->kind != FM_EDS_BYTES && size != type->number->size) {
        eds_warn(&reader->source, reader->entry.line,
                 "%.40s is taken as plain bytes: its size is %u, but that of %s is %zu",
                 reader->entry.keyword, size, eds_type_name(type), type->number->size);
        type = &eds_unknown_type;
    }
    parameter->type = type;
    parameter->shown.type = eds_type_name(type);
    parameter->shown.kind = type->kind;
    parameter->shown.length = size;
    return true;
}

static bool read_real_limits(struct eds_reader *reader, struct eds_parameter *parameter)
{
    fm_eds_parameter *shown = &parameter->shown;
    double widest = parameter->type->number->size == sizeof(float) ? FLT_MAX : DBL_MAX;
    shown->minimum = -widest;
    shown->maximum = widest;
    if (!read_real(reader, FIELD_MINIMUM, "minimum", &shown->minimum) ||
        !read_real(reader, FIELD_MAXIMUM, "maximum", &shown->maximum) ||
        !read_real(reader, FIELD_DEFAULT, "default", &shown->default_value)) {
        return false;
    }
    shown->minimum = fmax(shown->minimum, -widest);
    shown->maximum = fmin(shown->maximum, widest);
    return true;
}

static bool read_integer_limits(struct eds_reader *reader, struct eds_parameter *parameter)
{
    const struct eds_type *type = parameter->type;
    struct eds_integer lowest = parameter->lowest = eds_type_lowest(type);
    struct eds_integer highest = parameter->highest = eds_type_highest(type);
    if (!read_integer(reader, FIELD_MINIMUM, "minimum", type, &lowest) ||
        !read_integer(reader, FIELD_MAXIMUM, "maximum", type, &highest)) {
        return false;
    }
    /* Limits mean little for bits and texts, so some files fill them with zeros. */
    bool unused = parameter->shown.kind != FM_EDS_NUMBER && highest.magnitude == 0;
    if (eds_integer_less(parameter->lowest, lowest)) {
        parameter->lowest = lowest;
    }
    if (eds_integer_less(highest, parameter->highest) && !unused) {
        parameter->highest = highest;
    }
    parameter->shown.minimum = eds_integer_to_real(parameter->lowest);
    parameter->shown.maximum = eds_integer_to_real(parameter->highest);
    return true;
}

static bool read_integer_default(struct eds_reader *reader, struct eds_parameter *parameter)
{
    struct eds_integer value = {0};
    if (!read_integer(reader, FIELD_DEFAULT, "default", parameter->type, &value)) {
        return false;
    }
    if (*field(reader, FIELD_DEFAULT) != '\0') {
        parameter->shown.default_value = eds_integer_to_real(value);
    }
    return true;
}

static bool read_limits(struct eds_reader *reader, struct eds_parameter *parameter)
{
    bool good = true;
    if (parameter->type->number->form == NUMBER_FORM_REAL) {
        good = read_real_limits(reader, parameter);
    } else if (parameter->type->kind == FM_EDS_TEXT) {
        parameter->shown.default_text = field(reader, FIELD_DEFAULT);
        good = read_integer_limits(reader, parameter);
    } else if (parameter->type->kind != FM_EDS_BYTES) {
        good = read_integer_limits(reader, parameter) && read_integer_default(reader, parameter);
    }
    if (good && parameter->shown.minimum > parameter->shown.maximum) {
        eds_warn(&reader->source, reader->entry.line,
                 "%.40s is left out: no %s lies between its limits, '%.40s' and '%.40s'",
                 reader->entry.keyword, eds_type_name(parameter->type),
                 field(reader, FIELD_MINIMUM), field(reader, FIELD_MAXIMUM));
        return false;
    }
    return good;
}

static bool read_term(struct eds_reader *reader, struct eds_parameter *parameter,
                      enum eds_term term, bool linked)
{
    static const char *const NAMES[FM_EDS_LINKS] = {"multiplier", "divisor", "base", "offset"};

    unsigned *link = &parameter->shown.links[term];
    if (linked && !read_unsigned(reader, FIELD_LINKS + term, "scaling link", UINT16_MAX, link)) {
        return false;
    }
    double *value = &parameter->terms[term];
    if (*link != 0) {
        *value = NAN;
        return true;
    }
    return read_real(reader, FIELD_TERMS + term, NAMES[term], value) &&
           (*value != 0 || term == EDS_OFFSET || reject(reader, FIELD_TERMS + term, NAMES[term]));
}

static bool read_scaling(struct eds_reader *reader, struct eds_parameter *parameter,
                         unsigned descriptor)
{
    if ((descriptor & (DESCRIPTOR_SCALED | DESCRIPTOR_EXTENDED_PRECISION)) == 0 ||
        parameter->type->kind != FM_EDS_NUMBER ||
        parameter->type->number->form == NUMBER_FORM_BOOL) {
        return true;
    }
    for (enum eds_term term = EDS_MULTIPLIER; term <= EDS_OFFSET; term++) {
        if (!read_term(reader, parameter, term, (descriptor & DESCRIPTOR_LINKED) != 0)) {
            return false;
        }
    }
    parameter->extended_precision = (descriptor & DESCRIPTOR_EXTENDED_PRECISION) != 0;
    return read_unsigned(reader, FIELD_DECIMALS, "number of decimal places", DECIMALS_MAX,
                         &parameter->decimals);
}

static void read_path(struct eds_reader *reader, fm_eds_parameter *shown)
{
    const char *text = field(reader, FIELD_PATH);
    struct eds_path path = {PARAMETER_CLASS, (uint16_t)shown->number, PARAMETER_VALUE};
    if (*text != '\0' && (!eds_parse_path(text, &path) || path.class_id == 0)) {
        eds_warn(&reader->source, reader->entry.line,
                 "%.40s cannot be reached: its path \"%.40s\" is not a class, an instance and an "
                 "attribute",
                 reader->entry.keyword, text);
        return;
    }
    shown->class_id = path.class_id;
    shown->instance = path.instance;
    shown->attribute = path.attribute;
}

static bool read_fields(struct eds_reader *reader, struct eds_parameter *parameter)
{
    if (reader->entry.count <= FIELD_NAME) {
        eds_warn(&reader->source, reader->entry.line, "%.40s is left out: it ends before its name",
                 reader->entry.keyword);
        return false;
    }
    unsigned descriptor = 0;
    if (!read_unsigned(reader, FIELD_DESCRIPTOR, "descriptor", UINT32_MAX, &descriptor) ||
        !read_type(reader, parameter) || !read_limits(reader, parameter) ||
        !read_scaling(reader, parameter, descriptor)) {
        return false;
    }
    parameter->shown.read_only = (descriptor & DESCRIPTOR_READ_ONLY) != 0;
    read_path(reader, &parameter->shown);
    eds_apply_terms(parameter);
    return true;
}

fm_status eds_read_parameter(struct eds_reader *reader)
{
    unsigned number = 0;
    if (!eds_numbered(reader->entry.keyword, "Param", &number)) {
        return FM_OK;
    }
    if (reader->parameter_seen[number]) {
        eds_warn(&reader->source, reader->entry.line, "a second Param%u is left out", number);
        return FM_OK;
    }
    reader->parameter_seen[number] = true;

    struct eds_parameter parameter = {
        .shown = {.size = sizeof(fm_eds_parameter),
                  .number = number,
                  .name = field(reader, FIELD_NAME),
                  .unit = field(reader, FIELD_UNIT),
                  .help = field(reader, FIELD_HELP),
                  .minimum = NAN,
                  .maximum = NAN,
                  .default_value = NAN,
                  .default_text = ""},
        .terms = {[EDS_MULTIPLIER] = 1, [EDS_DIVISOR] = 1, [EDS_BASE] = 1},
    };
    if (!read_fields(reader, &parameter)) {
        return FM_OK;
    }
    struct eds_parameter *kept = malloc(sizeof *kept);
    if (kept == NULL || !list_append(&reader->eds->parameters, kept)) {
        free(kept);
        return eds_no_memory(&reader->source);
    }
    *kept = parameter;
    return FM_OK;
}

static int by_number(const void *a, const void *b)
{
    const struct eds_parameter *first = *(void *const *)a;
    const struct eds_parameter *second = *(void *const *)b;
    return (int)first->shown.number - (int)second->shown.number;
}

void eds_finish_parameters(struct eds_reader *reader)
{
    struct list *parameters = &reader->eds->parameters;
    if (parameters->count > 0) {
        qsort(parameters->items, parameters->count, sizeof parameters->items[0], by_number);
    }
}
