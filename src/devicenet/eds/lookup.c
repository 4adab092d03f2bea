/* Finding things in a loaded file. */
#include <string.h>

#include "devicenet/eds/model.h"
#include "devicenet/eds/syntax.h"

enum {
    SUGGESTIONS_MAX = 4
};

const char *fm_eds_warning(const fm_eds *eds, size_t index)
{
    return index < eds->warnings.count ? eds->warnings.texts[index] : NULL;
}

const fm_eds_identity *fm_eds_get_identity(const fm_eds *eds)
{
    return &eds->identity;
}

const fm_eds_assembly *fm_eds_get_assembly(const fm_eds *eds, size_t index)
{
    const struct eds_assembly *assembly = list_at(&eds->assemblies, index);
    return assembly != NULL ? &assembly->shown : NULL;
}

const fm_eds_parameter *fm_eds_get_parameter(const fm_eds *eds, size_t index)
{
    const struct eds_parameter *parameter = list_at(&eds->parameters, index);
    return parameter != NULL ? &parameter->shown : NULL;
}

const char *fm_eds_get_choice(const fm_eds_parameter *parameter, size_t index, int64_t *value)
{
    const struct eds_parameter *whole = eds_parameter_of(parameter);
    if (index >= whole->choice_count) {
        return NULL;
    }
    *value = whole->choices[index].value;
    return whole->choices[index].text;
}

struct eds_parameter *eds_parameter_numbered(const fm_eds *eds, unsigned number)
{
    size_t low = 0;
    size_t high = eds->parameters.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        struct eds_parameter *parameter = eds->parameters.items[middle];
        if (parameter->shown.number == number) {
            return parameter;
        }
        if (parameter->shown.number < number) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return NULL;
}

/* The next character of a name as it is easiest to type, or 0 at the end. */
static char next_typed(const char **name)
{
    static const char APOSTROPHE[] = "\u2019";
    size_t gap = strspn(*name, " _");
    if (gap > 0) {
        *name += gap;
        return ' ';
    }
    if (strncmp(*name, APOSTROPHE, sizeof APOSTROPHE - 1) == 0) {
        *name += sizeof APOSTROPHE - 1;
        return '\'';
    }
    char character = **name;
    *name += character != '\0';
    return text_lower(character);
}

/* What is left of name if it begins with start, or NULL. */
static const char *name_after(const char *name, const char *start)
{
    while (*start != '\0') {
        if (next_typed(&name) != next_typed(&start)) {
            return NULL;
        }
    }
    return name;
}

static bool name_equals(const char *name, const char *wanted)
{
    const char *rest = name_after(name, wanted);
    return rest != NULL && *rest == '\0';
}

static bool name_contains(const char *name, const char *part)
{
    while (name_after(name, part) == NULL) {
        if (next_typed(&name) == 0) {
            return false;
        }
    }
    return true;
}

static void fail_not_found(const fm_eds *eds, const char *name, struct error *error)
{
    error_set(error, FM_ERR_NOT_FOUND, "the EDS has no parameter '%.60s'", name);
    size_t shown = 0;
    const fm_eds_parameter *parameter = NULL;
    for (size_t i = 0; shown < SUGGESTIONS_MAX && (parameter = fm_eds_get_parameter(eds, i)); i++) {
        if (name_contains(parameter->name, name)) {
            text_append(error->message, sizeof error->message, "%s'%.60s'",
                        shown++ == 0 ? "; it has " : ", ", parameter->name);
        }
    }
}

static bool same_path(const fm_eds_parameter *a, const fm_eds_parameter *b)
{
    return a->class_id == b->class_id && a->instance == b->instance && a->attribute == b->attribute;
}

static const fm_eds_parameter *find_named(const fm_eds *eds, const char *name, struct error *error)
{
    const fm_eds_parameter *found = NULL;
    const fm_eds_parameter *parameter = NULL;
    for (size_t i = 0; (parameter = fm_eds_get_parameter(eds, i)) != NULL; i++) {
        if (*name == '\0' || !name_equals(parameter->name, name)) {
            continue;
        }
        if (found == NULL) {
            found = parameter;
        } else if (!same_path(found, parameter)) {
            error_set(error, FM_ERR_INVALID_ARGUMENT,
                      "several parameters are named '%.60s'; give a number, such as Param%u or "
                      "Param%u",
                      name, found->number, parameter->number);
            return NULL;
        }
    }
    if (found == NULL) {
        fail_not_found(eds, name, error);
    }
    return found;
}

fm_status fm_eds_find_parameter(const fm_eds *eds, const char *name, char *message,
                                size_t message_size, const fm_eds_parameter **parameter)
{
    struct error error = {0};
    unsigned number = 0;
    const struct eds_parameter *numbered =
        eds_numbered(name, "Param", &number) ? eds_parameter_numbered(eds, number) : NULL;
    *parameter = numbered != NULL ? &numbered->shown : find_named(eds, name, &error);
    return eds_report(&error, message, message_size);
}
