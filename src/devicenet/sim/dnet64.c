/* The DNET64's objects and I/O data, after chapter 4 of its manual. */
#include "devicenet/sim/dnet64.h"

#include "devicenet/profiles/assembly.h"
#include "devicenet/sim/supervisor.h"
#include "util/bytes.h"

enum {
    VENDOR = 178,
    PRODUCT_CODE = 1,
    REQUEST_LIMIT = 55,
    DEFAULT_SPEED_SCALE = 3,
};

enum {
    CLASS_PARAMETER = 0x0F,
    CLASS_MOTOR = 0x28,
    CLASS_SUPERVISOR = 0x29,
    PARAMETER_VALUE = 1,
    ASSEMBLY_DATA = 3,
};

/* Attributes that are kept and have no effect on the model. */
enum stored {
    MOTOR_TYPE,
    RATED_CURRENT,
    RATED_VOLTAGE,
    DRIVE_MODE,
    SETTINGS,
};

struct dnet64 {
    bool powered;
    bool extended;
    struct supervisor supervisor;
    uint16_t settings[SETTINGS];
};

enum source {
    SETTING, /* which is an enum stored */
    COMMAND, /* which is a bit of assembly 21 */
    STATUS,  /* which is a bit of assembly 71 */
    STATE,
    SPEED,
    REFERENCE,
    SCALE,
};

/* The first rows are the instances of the Parameter object, in order (table 4.4). */
enum {
    PARAMETERS = 19
};

static const struct attribute {
    uint8_t class_id;
    uint8_t number;
    enum source source;
    uint8_t which;
    uint16_t maximum; /* of a write; more than a byte can hold means a size of two */
} attributes[] = {
    {CLASS_MOTOR, 3, SETTING, MOTOR_TYPE, 10},
    {CLASS_MOTOR, 6, SETTING, RATED_CURRENT, UINT16_MAX},
    {CLASS_MOTOR, 7, SETTING, RATED_VOLTAGE, UINT16_MAX},
    {CLASS_SUPERVISOR, 5, COMMAND, DRIVE_NET_CONTROL, 1},
    {CLASS_SUPERVISOR, 6, STATE, 0, UINT8_MAX},
    {CLASS_SUPERVISOR, 7, STATUS, DRIVE_RUNNING_FORWARD, 1},
    {CLASS_SUPERVISOR, 8, STATUS, DRIVE_RUNNING_REVERSE, 1},
    {CLASS_SUPERVISOR, 9, STATUS, DRIVE_READY, 1},
    {CLASS_SUPERVISOR, 10, STATUS, DRIVE_FAULTED, 1},
    {CLASS_SUPERVISOR, 11, STATUS, DRIVE_WARNING, 1},
    {CLASS_SUPERVISOR, 12, COMMAND, DRIVE_FAULT_RESET, 1},
    {CLASS_SUPERVISOR, 15, STATUS, DRIVE_CONTROL_FROM_NET, 1},
    {FM_DRIVE_CLASS, 3, STATUS, DRIVE_AT_REFERENCE, 1},
    {FM_DRIVE_CLASS, 4, COMMAND, DRIVE_NET_REFERENCE, 1},
    {FM_DRIVE_CLASS, 6, SETTING, DRIVE_MODE, 5},
    {FM_DRIVE_CLASS, 7, SPEED, 0, UINT16_MAX},
    {FM_DRIVE_CLASS, 8, REFERENCE, 0, UINT16_MAX},
    {FM_DRIVE_CLASS, FM_DRIVE_SPEED_SCALE_ATTRIBUTE, SCALE, 0, UINT8_MAX},
    {FM_DRIVE_CLASS, 29, STATUS, DRIVE_REFERENCE_FROM_NET, 1},
    {CLASS_SUPERVISOR, 3, COMMAND, DRIVE_RUN_FORWARD, 1},
    {CLASS_SUPERVISOR, 4, COMMAND, DRIVE_RUN_REVERSE, 1},
};

static struct dnet64 *drive_at(struct dn_slave *slave, fm_time now)
{
    struct dnet64 *drive = slave->model_state;
    supervisor_advance(&drive->supervisor, now);
    supervisor_set_alarms(&drive->supervisor, slave->sim->alarm != 0, slave->sim->warning != 0);
    return drive;
}

/* An alarm acts when it is raised, not when the master next looks. */
static fm_time run(struct dn_slave *slave, fm_time now)
{
    drive_at(slave, now);
    return FM_NEVER;
}

static void stop(struct supervisor *supervisor)
{
    supervisor_command(supervisor, DRIVE_RUN_FORWARD | DRIVE_RUN_REVERSE, 0);
}

/* As with b-16 and b-17 set to 3, for control from the network, and an 8 A induction motor. */
static void power_up(struct dnet64 *drive, bool extended)
{
    *drive = (struct dnet64){
        .powered = true,
        .extended = extended,
        .supervisor = {.command = DRIVE_NET_CONTROL | DRIVE_NET_REFERENCE,
                       .scale = DEFAULT_SPEED_SCALE},
        .settings =
            {[MOTOR_TYPE] = 7, [RATED_CURRENT] = 80, [RATED_VOLTAGE] = 200, [DRIVE_MODE] = 2},
    };
}

static void start(struct dn_slave *slave, bool extended, fm_time now)
{
    struct dnet64 *drive = slave->model_state;
    if (!drive->powered) {
        power_up(drive, extended);
    }
    stop(&drive->supervisor);
    supervisor_start(&drive->supervisor, now);

    /* The manual gives neither the revision nor the name. */
    slave->identity.vendor = VENDOR;
    slave->identity.device_type = DRIVE_DEVICE_TYPE;
    slave->identity.product_code = PRODUCT_CODE;
    slave->identity.major_revision = 1;
    slave->identity.minor_revision = 1;
    slave->identity.name = "DNET64";
    slave->quirks.ucmm = false;
    slave->quirks.request_limit = REQUEST_LIMIT;
    slave->quirks.address_switches = true;
    slave->layout = (struct dn_layout){
        .choice = DN_CHOICE_POLL, .poll_inputs = FM_DRIVE_DATA_SIZE, .outputs = FM_DRIVE_DATA_SIZE};
}

static void start_basic(struct dn_slave *slave, fm_time now)
{
    start(slave, false, now);
}

static void start_extended(struct dn_slave *slave, fm_time now)
{
    start(slave, true, now);
}

static void put_inputs(const struct supervisor *supervisor, bool extended, uint8_t *data)
{
    uint8_t status = supervisor_status(supervisor);
    data[DRIVE_FLAGS_OFFSET] = extended ? status : status & DRIVE_BASIC_INPUT_FLAGS;
    data[DRIVE_STATE_OFFSET] = extended ? (uint8_t)supervisor->state : 0;
    put_le16(data + DRIVE_SPEED_OFFSET, (uint16_t)supervisor_speed(supervisor));
}

static uint8_t output_flags(bool extended)
{
    return extended ? DRIVE_EXTENDED_OUTPUT_FLAGS : DRIVE_BASIC_OUTPUT_FLAGS;
}

static void produce(struct dn_slave *slave, uint8_t *inputs, fm_time now)
{
    const struct dnet64 *drive = drive_at(slave, now);
    put_inputs(&drive->supervisor, drive->extended, inputs);
}

/* Unconfirmed, as the manual is silent: idle is a stop, and a time-out is a fault and a stop. */
static void consume(struct dn_slave *slave, const uint8_t *outputs, fm_time now)
{
    struct dnet64 *drive = drive_at(slave, now);
    if (outputs == NULL) {
        stop(&drive->supervisor);
        return;
    }
    drive->supervisor.reference = (int16_t)get_le16(outputs + DRIVE_SPEED_OFFSET);
    supervisor_command(&drive->supervisor, output_flags(drive->extended),
                       outputs[DRIVE_FLAGS_OFFSET]);
}

static void disconnect(struct dn_slave *slave, bool timed_out, fm_time now)
{
    struct supervisor *supervisor = &drive_at(slave, now)->supervisor;
    stop(supervisor);
    if (timed_out) {
        supervisor_fault(supervisor);
    }
}

static uint16_t read_attribute(const struct dnet64 *drive, const struct attribute *attribute)
{
    const struct supervisor *supervisor = &drive->supervisor;
    switch (attribute->source) {
    case SETTING:
        return drive->settings[attribute->which];
    case COMMAND:
        return (supervisor->command & attribute->which) != 0;
    case STATUS:
        return (supervisor_status(supervisor) & attribute->which) != 0;
    case STATE:
        return (uint16_t)supervisor->state;
    case SPEED:
        return (uint16_t)supervisor_speed(supervisor);
    case REFERENCE:
        return (uint16_t)supervisor->reference;
    default:
        return (uint8_t)supervisor->scale;
    }
}

static void write_attribute(struct dnet64 *drive, const struct attribute *attribute, uint16_t value)
{
    if (attribute->source == SETTING) {
        drive->settings[attribute->which] = value;
    } else if (attribute->source == COMMAND) {
        supervisor_command(&drive->supervisor, attribute->which, value != 0 ? UINT8_MAX : 0);
    } else if (attribute->source == REFERENCE) {
        drive->supervisor.reference = (int16_t)value;
    } else {
        drive->supervisor.scale = (int8_t)value;
    }
}

static void refuse(struct dn_reply *reply, uint8_t general)
{
    dn_reply_refuse(reply, general, DN_DETAIL_NONE);
}

static void serve_attribute(struct dnet64 *drive, const struct attribute *attribute,
                            const struct dn_request *request, struct dn_reply *reply)
{
    if (attribute == NULL) {
        refuse(reply, DN_ERROR_NO_ATTRIBUTE);
        return;
    }
    size_t width = attribute->maximum > UINT8_MAX ? 2 : 1;
    enum source source = attribute->source;
    uint32_t value = 0;
    if (request->service == DN_SERVICE_GET) {
        dn_reply_number(reply, read_attribute(drive, attribute), width);
    } else if (source == STATUS || source == STATE || source == SPEED) {
        refuse(reply, DN_ERROR_READ_ONLY);
    } else if (!dn_take_number(request, width, &value, reply)) {
        return;
    } else if (value > attribute->maximum) {
        refuse(reply, DN_ERROR_BAD_VALUE);
    } else {
        write_attribute(drive, attribute, (uint16_t)value);
    }
}

static const struct attribute *find_attribute(const struct dn_request *request)
{
    if (request->class_id == CLASS_PARAMETER) {
        return request->data[0] == PARAMETER_VALUE ? &attributes[request->instance - 1] : NULL;
    }
    for (size_t i = 0; i < COUNT_OF(attributes); i++) {
        if (attributes[i].class_id == request->class_id &&
            attributes[i].number == request->data[0]) {
            return &attributes[i];
        }
    }
    return NULL;
}

static void serve_object(struct dnet64 *drive, const struct dn_request *request,
                         struct dn_reply *reply, fm_time now)
{
    unsigned instances = request->class_id == CLASS_PARAMETER ? PARAMETERS : 1;
    if (request->instance == 0) {
        refuse(reply, DN_ERROR_NO_SERVICE);
    } else if (request->instance > instances) {
        refuse(reply, DN_ERROR_NO_OBJECT);
    } else if (request->class_id == CLASS_SUPERVISOR && request->service == DN_SERVICE_RESET) {
        supervisor_start(&drive->supervisor, now);
    } else if (dn_require_attribute(request, reply)) {
        serve_attribute(drive, find_attribute(request), request, reply);
    }
}

static void serve_assembly(const struct dnet64 *drive, const struct dn_request *request,
                           struct dn_reply *reply)
{
    const struct supervisor *supervisor = &drive->supervisor;
    unsigned instance = request->instance;
    uint8_t data[FM_DRIVE_DATA_SIZE] = {0};
    if (instance == FM_DRIVE_BASIC_INPUT || instance == FM_DRIVE_EXTENDED_INPUT) {
        put_inputs(supervisor, instance == FM_DRIVE_EXTENDED_INPUT, data);
    } else if (instance == FM_DRIVE_BASIC_OUTPUT || instance == FM_DRIVE_EXTENDED_OUTPUT) {
        data[DRIVE_FLAGS_OFFSET] =
            supervisor->command & output_flags(instance == FM_DRIVE_EXTENDED_OUTPUT);
        put_le16(data + DRIVE_SPEED_OFFSET, (uint16_t)supervisor->reference);
    } else {
        refuse(reply, DN_ERROR_NO_OBJECT);
        return;
    }
    if (!dn_require_attribute(request, reply)) {
        return;
    }
    if (request->data[0] != ASSEMBLY_DATA) {
        refuse(reply, DN_ERROR_NO_ATTRIBUTE);
    } else if (request->service == DN_SERVICE_SET) {
        refuse(reply, DN_ERROR_READ_ONLY);
    } else {
        dn_reply_bytes(reply, data, sizeof data);
    }
}

static bool serve(struct dn_slave *slave, const struct dn_request *request, struct dn_reply *reply,
                  fm_time now)
{
    switch (request->class_id) {
    case DN_CLASS_ASSEMBLY:
        serve_assembly(drive_at(slave, now), request, reply);
        return true;
    case CLASS_PARAMETER:
    case CLASS_MOTOR:
    case CLASS_SUPERVISOR:
    case FM_DRIVE_CLASS:
        serve_object(drive_at(slave, now), request, reply, now);
        return true;
    default:
        return false;
    }
}

const struct dn_model dnet64_model = {
    .state_size = sizeof(struct dnet64),
    .start = start_basic,
    .serve = serve,
    .produce = produce,
    .consume = consume,
    .disconnect = disconnect,
    .run = run,
};

const struct dn_model dnet64_extended_model = {
    .state_size = sizeof(struct dnet64),
    .start = start_extended,
    .serve = serve,
    .produce = produce,
    .consume = consume,
    .disconnect = disconnect,
    .run = run,
};
