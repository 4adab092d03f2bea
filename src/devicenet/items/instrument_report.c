#include "devicenet/items/instrument_report.h"

#include <math.h>

#include "devicenet/profiles/semi.h"
#include "util/number_type.h"

enum {
    STATUS_SIZE = 1,
    MODE_SIZE = 1,             /* a flow controller's override, or a valve's control mode */
    CONTROL_INSTANCE_SIZE = 2, /* a valve's */
};

static const struct {
    unsigned device_type;
    const char *name;
    const char *measured;
} PROFILES[] = {
    [DN_PROFILE_FLOW_CONTROLLER] = {SEMI_TYPE_FLOW_CONTROLLER, "flow-controller", "flow"},
    [DN_PROFILE_GAUGE] = {SEMI_TYPE_GAUGE, "gauge", "pressure"},
    [DN_PROFILE_VALVE] = {SEMI_TYPE_VALVE, "valve", "pressure"},
};

static const struct {
    unsigned code;
    const char *name;
} UNITS[] = {
    {SEMI_UNIT_COUNTS, "counts"}, {SEMI_UNIT_PERCENT, "%"},       {SEMI_UNIT_PSI, "psi"},
    {SEMI_UNIT_TORR, "Torr"},     {SEMI_UNIT_MILLITORR, "mTorr"}, {SEMI_UNIT_BAR, "bar"},
    {SEMI_UNIT_MILLIBAR, "mbar"}, {SEMI_UNIT_PASCAL, "Pa"},       {SEMI_UNIT_ATMOSPHERE, "atm"},
    {SEMI_UNIT_SCCM, "sccm"},     {SEMI_UNIT_SLM, "slm"},
};

/* How a measured value or a setpoint is given. */
struct quantity {
    const struct number_type *type; /* NULL if it is neither INT nor REAL */
    unsigned units;                 /* 0 if the device does not say */
    double full_scale;              /* likewise */
};

struct writer {
    struct operation *operation;
    const struct dn_found *found;
    const char *device;
    enum dn_profile profile;
};

enum dn_profile dn_profile_of(unsigned device_type)
{
    for (size_t i = DN_PROFILE_FLOW_CONTROLLER; i < COUNT_OF(PROFILES); i++) {
        if (PROFILES[i].device_type == device_type) {
            return (enum dn_profile)i;
        }
    }
    return DN_PROFILE_NONE;
}

static const char *unit_name(unsigned code)
{
    for (size_t i = 0; i < COUNT_OF(UNITS); i++) {
        if (UNITS[i].code == code) {
            return UNITS[i].name;
        }
    }
    return NULL;
}

static bool has_answer(const struct writer *writer, enum dn_question question, size_t length)
{
    return writer->found->known[question] && writer->found->answers[question].length == length;
}

/*
 * These two take a quantity from the answers, and pin each answer with an `expect` line. A
 * replacement that is set to other units then fails to start, and is not misread.
 */

static void take_type_and_units(const struct writer *writer, unsigned class_id,
                                enum dn_question type_question, struct quantity *quantity)
{
    enum dn_question units_question = type_question + 1;
    if (has_answer(writer, type_question, 1)) {
        unsigned code = writer->found->answers[type_question].bytes[0];
        quantity->type = code == SEMI_DATA_INT    ? &number_types[NUMBER_I16]
                         : code == SEMI_DATA_REAL ? &number_types[NUMBER_REAL]
                                                  : NULL;
        operation_print(writer->operation, "expect = 0x%02X/1/%d u8 0x%02X     ; data type: %s\n",
                        class_id, SEMI_DATA_TYPE, code,
                        quantity->type != NULL ? quantity->type->plc_name : "unknown");
    }
    if (has_answer(writer, units_question, 2)) {
        quantity->units = (unsigned)number_load(writer->found->answers[units_question].bytes, 2);
        const char *name = unit_name(quantity->units);
        operation_print(writer->operation, "expect = 0x%02X/1/%d u16 0x%04X  ; units: %s\n",
                        class_id, SEMI_UNITS, quantity->units, name != NULL ? name : "unknown");
    }
}

static void take_full_scale(const struct writer *writer, struct quantity *quantity)
{
    const uint8_t *bytes = writer->found->answers[DN_ASK_FULL_SCALE].bytes;
    char text[NUMBER_TEXT_SIZE];
    if (quantity->type != NULL && has_answer(writer, DN_ASK_FULL_SCALE, quantity->type->size) &&
        isnormal(number_get(quantity->type, bytes))) {
        quantity->full_scale = number_get(quantity->type, bytes);
        operation_print(writer->operation, "expect = 0x%02X/1/%d %s %s  ; full scale\n",
                        SEMI_CLASS_SENSOR, SEMI_FULL_SCALE, quantity->type->name,
                        number_format(quantity->type, bytes, text));
    }
}

/* Counts become per cent of the full scale. */
static void print_signal(const struct writer *writer, const char *name, bool is_output, size_t byte,
                         struct quantity quantity)
{
    struct operation *operation = writer->operation;
    const char *unit = unit_name(quantity.units);
    operation_print(operation, "\n[signal %.27s-%u-%s]\ndevice = %s\n", operation->network->name,
                    writer->found->node.address, name, writer->device);
    operation_print(operation, "direction = %s\nbyte = %zu\ntype = %s\n",
                    is_output ? "output" : "input", byte, quantity.type->name);
    uint8_t scale[NUMBER_SIZE_MAX];
    char text[NUMBER_TEXT_SIZE];
    if (quantity.units == SEMI_UNIT_COUNTS && quantity.full_scale > 0 &&
        number_put(&number_types[NUMBER_LREAL], scale, 100 / quantity.full_scale)) {
        operation_print(operation, "scale = %s\n",
                        number_format(&number_types[NUMBER_LREAL], scale, text));
        unit = "%";
    }
    if (unit != NULL) {
        operation_print(operation, "unit = %s\n", unit);
    }
}

static struct quantity plain(enum number_id type)
{
    return (struct quantity){.type = &number_types[type]};
}

static void print_unknown_layout(const struct writer *writer, const char *direction, size_t size)
{
    operation_print(writer->operation,
                    "\n; The layout of the %zu bytes of %s of %s is not known; see its manual.\n",
                    size, direction, writer->device);
}

/* The size and the data type tell the assembly, but only for the common ones. */
static void print_inputs(const struct writer *writer, size_t size, struct quantity measured)
{
    size_t width = measured.type != NULL ? measured.type->size : 0;
    /* The status, the flow, the setpoint, the override and the valve's position. */
    bool is_full = writer->profile == DN_PROFILE_FLOW_CONTROLLER &&
                   size == STATUS_SIZE + 3 * width + MODE_SIZE;
    bool has_status = size == STATUS_SIZE + width || is_full;
    if (width == 0 || (size != width && !has_status)) {
        print_unknown_layout(writer, "inputs", size);
        return;
    }
    if (has_status) {
        print_signal(writer, "status", false, 0, plain(NUMBER_U8));
    }
    print_signal(writer, PROFILES[writer->profile].measured, false, has_status ? STATUS_SIZE : 0,
                 measured);
}

/* A valve's setpoint is a pressure or a position, as the control instance after it says. */
static void print_outputs(const struct writer *writer, size_t size, struct quantity setpoint)
{
    bool is_valve = writer->profile == DN_PROFILE_VALVE;
    size_t width = setpoint.type != NULL ? setpoint.type->size : 0;
    size_t least = width + (is_valve ? CONTROL_INSTANCE_SIZE : 0);
    if (width == 0 || (size != least && size != MODE_SIZE + least)) {
        print_unknown_layout(writer, "outputs", size);
        return;
    }
    size_t at = size - least;
    if (at > 0) {
        print_signal(writer, "mode", true, 0, plain(NUMBER_U8));
    }
    print_signal(writer, "setpoint", true, at,
                 is_valve ? (struct quantity){.type = setpoint.type} : setpoint);
    if (is_valve) {
        print_signal(writer, "control", true, at + width, plain(NUMBER_U16));
    }
}

void dn_report_instrument(struct operation *operation, const struct dn_found *found,
                          const char *name, const fm_devicenet_sizes *sizes)
{
    const struct writer writer = {operation, found, name, dn_profile_of(found->node.device_type)};
    if (writer.profile == DN_PROFILE_NONE) {
        return;
    }
    operation_print(operation, "profile = %s\n", PROFILES[writer.profile].name);
    struct quantity measured = plain(NUMBER_I16);
    take_type_and_units(&writer, SEMI_CLASS_SENSOR, DN_ASK_DATA_TYPE, &measured);
    take_full_scale(&writer, &measured);
    struct quantity setpoint = measured;
    take_type_and_units(&writer, SEMI_CLASS_CONTROLLER, DN_ASK_SETPOINT_TYPE, &setpoint);
    if (setpoint.units != measured.units) {
        setpoint.full_scale = 0;
    }
    /* Zeros mean no flow in each of the assemblies that print_outputs() knows. */
    if (writer.profile == DN_PROFILE_FLOW_CONTROLLER && setpoint.type != NULL &&
        sizes->outputs - setpoint.type->size <= MODE_SIZE) {
        operation_print(operation, "idle_outputs = %0*d\n", 2 * sizes->outputs, 0);
    }
    print_inputs(&writer, sizes->inputs, measured);
    if (writer.profile != DN_PROFILE_GAUGE && sizes->outputs > 0) {
        print_outputs(&writer, sizes->outputs, setpoint);
    }
}
