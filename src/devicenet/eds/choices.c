/* Enumerations: `EnumN = value, "text", ...;` in [Params], and `ParamN = "text", ...;` in
 * [EnumPar]. */
#include <stdlib.h>

#include "devicenet/eds/reader.h"

/* The parameter that the entry gives choices to; NULL if it has some, or can have none. */
static struct eds_parameter *owner(struct eds_reader *reader, const char *stem)
{
    unsigned number = 0;
    if (!eds_numbered(reader->entry.keyword, stem, &number)) {
        return NULL;
    }
    struct eds_parameter *parameter = eds_parameter_numbered(reader->eds, number);
    if (parameter == NULL || parameter->choices != NULL) {
        return NULL;
    }
    const struct eds_type *type = parameter->type;
    bool is_integer = type->kind == FM_EDS_NUMBER && type->number->form != NUMBER_FORM_REAL;
    return is_integer || type->kind == FM_EDS_BITS ? parameter : NULL;
}

/* An empty text marks a gap. */
static void add_choice(struct eds_parameter *parameter, uint64_t bits, const char *text)
{
    bool no_such_bit =
        parameter->type->kind == FM_EDS_BITS && bits >= 8U * parameter->type->number->size;
    if (*text != '\0' && !no_such_bit) {
        parameter->choices[parameter->choice_count++] = (struct eds_choice){(int64_t)bits, text};
    }
}

static bool fits(const struct eds_type *type, struct eds_integer value)
{
    return !eds_integer_less(value, eds_type_lowest(type)) &&
           !eds_integer_less(eds_type_highest(type), value);
}

fm_status eds_read_enum_pairs(struct eds_reader *reader)
{
    const struct eds_entry *entry = &reader->entry;
    struct eds_parameter *parameter = owner(reader, "Enum");
    if (parameter == NULL) {
        return FM_OK;
    }
    parameter->choices = calloc(entry->count / 2 + 1, sizeof parameter->choices[0]);
    if (parameter->choices == NULL) {
        return eds_no_memory(&reader->source);
    }
    for (size_t i = 0; i < entry->count; i += 2) {
        const char *number = eds_field(entry, i);
        const char *text = eds_field(entry, i + 1);
        struct eds_integer value;
        if (eds_type_parse(parameter->type, number, &value) && fits(parameter->type, value)) {
            add_choice(parameter, eds_integer_bits(value), text);
        } else if (*number != '\0' || *text != '\0') {
            eds_warn(&reader->source, entry->line, "%.40s is left out: '%.40s' is no %s",
                     entry->keyword, number, eds_type_name(parameter->type));
            parameter->choice_count = 0;
            break;
        }
    }
    return FM_OK;
}

fm_status eds_read_enum_list(struct eds_reader *reader)
{
    const struct eds_entry *entry = &reader->entry;
    struct eds_parameter *parameter = owner(reader, "Param");
    if (parameter == NULL) {
        return FM_OK;
    }
    parameter->choices = calloc(entry->count, sizeof parameter->choices[0]);
    if (parameter->choices == NULL) {
        return eds_no_memory(&reader->source);
    }
    /* Values count up from the minimum, and bits from 0. */
    uint64_t first = parameter->type->kind == FM_EDS_BITS ? 0 : eds_integer_bits(parameter->lowest);
    uint64_t last_index = eds_integer_bits(eds_type_highest(parameter->type)) - first;
    for (size_t i = 0; i < entry->count && i <= last_index; i++) {
        add_choice(parameter, first + i, eds_field(entry, i));
    }
    return FM_OK;
}
