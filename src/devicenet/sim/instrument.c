#include "devicenet/sim/instrument.h"

#include <math.h>

#include "devicenet/profiles/semi.h"
#include "util/bytes.h"
#include "util/number_type.h"

#define SELF_TEST_TIME FM_MS(600)
#define GAUGE_WARM_UP FM_SECONDS(1) /* after the self-test */
#define SAMPLE_TIME FM_MS(10)

enum {
    FULL_SCALE_COUNTS = 0x6000,
};

/* The process value nears its target exponentially. */
struct kind {
    bool controls; /* its target is the setpoint */
    uint16_t device_type;
    const char *name;
    uint16_t units;    /* of REAL data; INT data is in counts */
    double full_scale; /* in those units */
    double initial;    /* these two are fractions of the full scale */
    double target;
    fm_time time_constant;
};

static const struct kind FLOW_CONTROLLER = {
    true, SEMI_TYPE_FLOW_CONTROLLER, "Simulated MFC", SEMI_UNIT_SCCM, 200, 0, 0, FM_MS(150)};

/* It watches a chamber being pumped down. */
static const struct kind GAUGE = {false, SEMI_TYPE_GAUGE, "Simulated gauge", SEMI_UNIT_TORR, 10,
                                  0.9,   0.005,           FM_SECONDS(5)};

static const struct kind VALVE = {true, SEMI_TYPE_VALVE, "Simulated valve", SEMI_UNIT_TORR, 1, 0,
                                  0,    FM_MS(500)};

struct instrument {
    const struct kind *kind;
    const struct number_type *type;
    uint16_t units;
    double full_scale;
    bool has_status;
    bool polled; /* since its connection was made */
    enum semi_state state;
    fm_time tested; /* when the self-test ends */
    fm_time updated;
    double setpoint; /* these two are fractions of the full scale */
    double value;
};

static bool is_real(const struct instrument *instrument)
{
    return instrument->type->form == NUMBER_FORM_REAL;
}

/* Works out what has happened since the last call. Outside executing, nothing flows. */
static struct instrument *instrument_at(struct dn_slave *slave, fm_time now)
{
    struct instrument *instrument = slave->model_state;
    const struct kind *kind = instrument->kind;
    bool controlling = kind->controls && instrument->state == SEMI_STATE_EXECUTING;
    double target = controlling ? instrument->setpoint : kind->target;
    fm_time elapsed = time_max(now - instrument->updated, 0) / SAMPLE_TIME * SAMPLE_TIME;
    double decay = exp(-(double)elapsed / (double)kind->time_constant);
    instrument->value = target + (instrument->value - target) * decay;
    instrument->updated += elapsed;
    if (instrument->state == SEMI_STATE_SELF_TEST && now >= instrument->tested) {
        instrument->state = SEMI_STATE_IDLE;
    }
    return instrument;
}

static void test_itself(struct instrument *instrument, fm_time now)
{
    instrument->state = SEMI_STATE_SELF_TEST;
    instrument->tested = now + SELF_TEST_TIME;
    instrument->setpoint = 0;
}

/* It is what the plant file expects, so that the plant of a real tool can be simulated. */
static const struct dn_write *expected(const struct dn_slave *slave, unsigned attribute)
{
    const struct dn_device_config *config = slave->sim->device->config;
    for (size_t i = 0; i < config->expect.count; i++) {
        const struct dn_write *line = &config->expect.items[i];
        if (line->class_id == SEMI_CLASS_SENSOR && line->attribute == attribute) {
            return line;
        }
    }
    return NULL;
}

static void start(struct dn_slave *slave, const struct kind *kind, fm_time now)
{
    struct instrument *instrument = slave->model_state;
    const struct dn_write *type = expected(slave, SEMI_DATA_TYPE);
    const struct dn_write *units = expected(slave, SEMI_UNITS);
    const struct dn_write *full_scale = expected(slave, SEMI_FULL_SCALE);
    size_t inputs = slave->sim->device->input_size;
    bool real = type != NULL ? type->value[0] == SEMI_DATA_REAL : inputs == 4 || inputs == 5;
    *instrument = (struct instrument){
        .kind = kind,
        .type = &number_types[real ? NUMBER_REAL : NUMBER_I16],
        .units = units != NULL ? get_le16(units->value)
                 : real        ? kind->units
                               : SEMI_UNIT_COUNTS,
        .full_scale = real ? kind->full_scale : FULL_SCALE_COUNTS,
        .updated = now,
        .value = kind->initial,
    };
    if (full_scale != NULL) {
        instrument->full_scale = number_get(instrument->type, full_scale->value);
    }
    instrument->has_status = inputs != instrument->type->size;
    test_itself(instrument, now);
    slave->identity.name = kind->name;
    if (slave->identity.device_type == 0) {
        slave->identity.device_type = kind->device_type;
    }
}

static void start_flow_controller(struct dn_slave *slave, fm_time now)
{
    start(slave, &FLOW_CONTROLLER, now);
}

static void start_gauge(struct dn_slave *slave, fm_time now)
{
    start(slave, &GAUGE, now);
}

static void start_valve(struct dn_slave *slave, fm_time now)
{
    start(slave, &VALVE, now);
}

static unsigned exception_bits(uint32_t code)
{
    const unsigned device_specific = 0x02;
    return code <= SEMI_EXCEPTION_ALARMS ? code : device_specific;
}

static uint8_t exception_status(const struct sim *sim)
{
    return (uint8_t)(SEMI_EXCEPTION_EXPANDED | exception_bits(sim->alarm) |
                     exception_bits(sim->warning) << SEMI_EXCEPTION_WARNING_SHIFT);
}

static bool is_warm(const struct instrument *instrument)
{
    return instrument->kind->controls || instrument->updated >= instrument->tested + GAUGE_WARM_UP;
}

/* Outside executing it reports its safe value, which is 0. */
static double reading(const struct instrument *instrument)
{
    return instrument->state == SEMI_STATE_EXECUTING && is_warm(instrument) ? instrument->value : 0;
}

static void produce(struct dn_slave *slave, uint8_t *inputs, fm_time now)
{
    const struct instrument *instrument = instrument_at(slave, now);
    if (instrument->has_status) {
        *inputs++ = exception_status(slave->sim);
    }
    (void)number_put(instrument->type, inputs, reading(instrument) * instrument->full_scale);
}

/* A gauge's first poll starts it. The others need Start, and ignore an empty poll. */
static void consume(struct dn_slave *slave, const uint8_t *outputs, fm_time now)
{
    struct instrument *instrument = instrument_at(slave, now);
    if (instrument->kind->controls && outputs != NULL) {
        outputs += slave->layout.outputs % 2; /* an odd size begins with a byte for the mode */
        double setpoint = number_get(instrument->type, outputs) / instrument->full_scale;
        instrument->setpoint = fmin(fmax(setpoint, 0), 1);
    } else if (!instrument->kind->controls && !instrument->polled &&
               instrument->state == SEMI_STATE_IDLE) {
        instrument->state = SEMI_STATE_EXECUTING;
    }
    instrument->polled = true;
}

static void disconnect(struct dn_slave *slave, bool timed_out, fm_time now)
{
    struct instrument *instrument = instrument_at(slave, now);
    (void)timed_out;
    instrument->polled = false;
    if (instrument->state == SEMI_STATE_EXECUTING) {
        instrument->state = SEMI_STATE_IDLE;
    }
}

static void change_state(struct instrument *instrument, bool allowed, enum semi_state state,
                         struct dn_reply *reply)
{
    if (instrument->state == state || !allowed) {
        dn_reply_refuse(reply, instrument->state == state ? DN_ERROR_ALREADY : DN_ERROR_CONFLICT,
                        DN_DETAIL_NONE);
    } else {
        instrument->state = state;
    }
}

static bool serve_service(struct instrument *instrument, unsigned service, struct dn_reply *reply,
                          fm_time now)
{
    enum semi_state state = instrument->state;
    switch (service) {
    case DN_SERVICE_RESET:
        test_itself(instrument, now);
        return true;
    case DN_SERVICE_START:
        change_state(instrument, state == SEMI_STATE_IDLE, SEMI_STATE_EXECUTING, reply);
        return true;
    case DN_SERVICE_STOP:
        change_state(instrument, state == SEMI_STATE_EXECUTING, SEMI_STATE_IDLE, reply);
        return true;
    case DN_SERVICE_ABORT:
        change_state(instrument, true, SEMI_STATE_ABORTED, reply);
        return true;
    case SEMI_SERVICE_RECOVER:
        change_state(instrument, state == SEMI_STATE_ABORTED, SEMI_STATE_IDLE, reply);
        return true;
    default:
        return false;
    }
}

static void reply_fraction(const struct instrument *instrument, double fraction,
                           struct dn_reply *reply)
{
    uint8_t bytes[NUMBER_SIZE_MAX] = {0};
    (void)number_put(instrument->type, bytes, fraction * instrument->full_scale);
    dn_reply_bytes(reply, bytes, instrument->type->size);
}

static bool read_supervisor(const struct dn_slave *slave, unsigned attribute,
                            struct dn_reply *reply)
{
    const struct instrument *instrument = slave->model_state;
    bool is_state = attribute == SEMI_SUPERVISOR_STATE;
    dn_reply_number(reply, is_state ? instrument->state : exception_status(slave->sim), 1);
    return is_state || attribute == SEMI_SUPERVISOR_EXCEPTIONS;
}

static bool read_analog(const struct instrument *instrument, bool is_sensor, unsigned attribute,
                        struct dn_reply *reply)
{
    switch (attribute) {
    case SEMI_DATA_TYPE:
        dn_reply_number(reply, is_real(instrument) ? SEMI_DATA_REAL : SEMI_DATA_INT, 1);
        return true;
    case SEMI_UNITS:
        dn_reply_number(reply, instrument->units, 2);
        return true;
    case SEMI_VALUE:
        reply_fraction(instrument, is_sensor ? reading(instrument) : instrument->setpoint, reply);
        return true;
    case SEMI_READING_VALID:
        dn_reply_number(reply, is_warm(instrument), 1);
        return is_sensor;
    case SEMI_FULL_SCALE:
        reply_fraction(instrument, 1, reply);
        return is_sensor;
    default:
        return false;
    }
}

static bool serve(struct dn_slave *slave, const struct dn_request *request, struct dn_reply *reply,
                  fm_time now)
{
    struct instrument *instrument = instrument_at(slave, now);
    bool is_supervisor = request->class_id == SEMI_CLASS_SUPERVISOR;
    bool is_sensor = request->class_id == SEMI_CLASS_SENSOR;
    bool is_controller = request->class_id == SEMI_CLASS_CONTROLLER && instrument->kind->controls;
    if (request->instance != 1 || !(is_supervisor || is_sensor || is_controller)) {
        return false;
    }
    if ((is_supervisor && serve_service(instrument, request->service, reply, now)) ||
        !dn_require_attribute(request, reply)) {
        return true;
    }
    bool exists = is_supervisor ? read_supervisor(slave, request->data[0], reply)
                                : read_analog(instrument, is_sensor, request->data[0], reply);
    if (!exists || request->service != DN_SERVICE_GET) {
        dn_reply_refuse(reply, exists ? DN_ERROR_READ_ONLY : DN_ERROR_NO_ATTRIBUTE, DN_DETAIL_NONE);
    }
    return true;
}

#define MODEL(start_function)                                                                      \
    {                                                                                              \
        .state_size = sizeof(struct instrument), .start = (start_function), .serve = serve,        \
        .produce = produce, .consume = consume, .disconnect = disconnect                           \
    }

static const struct dn_model models[] = {
    [DN_PROFILE_FLOW_CONTROLLER] = MODEL(start_flow_controller),
    [DN_PROFILE_GAUGE] = MODEL(start_gauge),
    [DN_PROFILE_VALVE] = MODEL(start_valve),
};

const struct dn_model *dn_instrument_model(enum dn_profile profile)
{
    return &models[profile];
}
