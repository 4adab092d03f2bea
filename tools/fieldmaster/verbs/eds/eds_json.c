/* An EDS as JSON. Each function returns NULL for a lack of memory, which json_pack() passes on. */
#include <math.h>

#include "verbs/eds/eds_file.h"

/* An integer if it is one, and null if it is not finite. */
static json_t *number_json(double value)
{
    if (!isfinite(value)) {
        return json_null();
    }
    bool whole = value == trunc(value) && fabs(value) < 0x1p63;
    return whole ? json_integer((json_int_t)value) : json_real(value);
}

static json_t *connections_json(const fm_eds *eds)
{
    json_t *object = json_object();
    for (const char *const *type = eds_file_connection_types; *type != NULL; type++) {
        const fm_eds_connection *connection = fm_eds_find_connection(eds, *type);
        if (connection != NULL) {
            cli_json_set(&object, *type,
                         json_pack("{sIsI}", "inputs", (json_int_t)connection->inputs, "outputs",
                                   (json_int_t)connection->outputs));
        }
    }
    return object;
}

static json_t *default_connections_json(const fm_eds *eds)
{
    json_t *array = json_array();
    for (const char *const *type = eds_file_connection_types; *type != NULL; type++) {
        const fm_eds_connection *connection = fm_eds_find_connection(eds, *type);
        if (connection != NULL && connection->is_default) {
            cli_json_append(&array, json_string(*type));
        }
    }
    return array;
}

static json_t *assemblies_json(const fm_eds *eds)
{
    json_t *array = json_array();
    const fm_eds_assembly *assembly = NULL;
    for (size_t i = 0; (assembly = fm_eds_get_assembly(eds, i)) != NULL; i++) {
        json_t *instance = assembly->instance != 0 ? json_integer(assembly->instance) : json_null();
        cli_json_append(&array, json_pack("{sssosIssss}", "direction",
                                          assembly->is_output ? "output" : "input", "instance",
                                          instance, "size", (json_int_t)assembly->length, "name",
                                          assembly->name, "help", assembly->help));
    }
    return array;
}

static json_t *choices_json(const fm_eds_parameter *parameter)
{
    json_t *array = json_array();
    const char *key = parameter->kind == FM_EDS_BITS ? "bit" : "value";
    const char *text = NULL;
    int64_t value = 0;
    for (size_t i = 0; (text = fm_eds_get_choice(parameter, i, &value)) != NULL; i++) {
        cli_json_append(&array, json_pack("{sIss}", key, (json_int_t)value, "text", text));
    }
    return array;
}

static json_t *path_json(const fm_eds_parameter *parameter)
{
    if (parameter->class_id == 0) {
        return json_null();
    }
    return json_pack("{sisisi}", "class", parameter->class_id, "instance", parameter->instance,
                     "attribute", parameter->attribute);
}

static json_t *parameter_json(const fm_eds_parameter *parameter)
{
    json_t *fallback = parameter->kind == FM_EDS_TEXT ? json_string(parameter->default_text)
                                                      : number_json(parameter->default_value);
    /* clang-format off */
    return json_pack("{si ss so ss sI sb ss so so so so so so ss}",
                     "number", (int)parameter->number,
                     "name", parameter->name,
                     "path", path_json(parameter),
                     "type", parameter->type,
                     "size", (json_int_t)parameter->length,
                     "read_only", parameter->read_only,
                     "unit", parameter->unit,
                     "minimum", number_json(parameter->minimum),
                     "maximum", number_json(parameter->maximum),
                     "default", fallback,
                     "scale", number_json(parameter->scale),
                     "offset", number_json(parameter->offset),
                     "choices", choices_json(parameter),
                     "help", parameter->help);
    /* clang-format on */
}

static json_t *parameters_json(const fm_eds *eds)
{
    json_t *array = json_array();
    const fm_eds_parameter *parameter = NULL;
    for (size_t i = 0; (parameter = fm_eds_get_parameter(eds, i)) != NULL; i++) {
        cli_json_append(&array, parameter_json(parameter));
    }
    return array;
}

json_t *eds_file_json(const fm_eds *eds)
{
    const fm_eds_identity *identity = fm_eds_get_identity(eds);
    /* clang-format off */
    return json_pack("{si si si si si ss ss ss ss so so so so}",
                     "vendor", identity->vendor,
                     "device_type", identity->device_type,
                     "product_code", identity->product_code,
                     "major_revision", identity->major_revision,
                     "minor_revision", identity->minor_revision,
                     "name", identity->name,
                     "vendor_name", identity->vendor_name,
                     "device_type_name", identity->device_type_name,
                     "catalog", identity->catalog,
                     "connections", connections_json(eds),
                     "default_connections", default_connections_json(eds),
                     "assemblies", assemblies_json(eds),
                     "parameters", parameters_json(eds));
    /* clang-format on */
}
