#include "devicenet/profiles/instrument.h"

#include <stdlib.h>
#include <string.h>

#include "core/master.h"
#include "devicenet/profiles/semi.h"
#include "util/number_type.h"

#define CHECK_INTERVAL FM_MS(500)

enum {
    VALUE_SIZE_MAX = 4,
    WATCHED_OFFSETS = 64, /* a bit of a mask for each */
    SILENCES_TOLERATED = 3,
};

/* In the order in which they are made. */
enum step {
    STEP_DATA_TYPE,
    STEP_FULL_SCALE,
    STEP_SAFE_VALUE,
    STEP_STATE,
    STEP_READING_VALID,
    STEP_EXCEPTIONS,
    STEP_WAIT,
    STEP_START,
    STEP_STOP,
};

static const struct {
    uint8_t class_id;
    uint8_t attribute;
} READS[STEP_WAIT] = {
    [STEP_DATA_TYPE] = {SEMI_CLASS_SENSOR, SEMI_DATA_TYPE},
    [STEP_FULL_SCALE] = {SEMI_CLASS_SENSOR, SEMI_FULL_SCALE},
    [STEP_SAFE_VALUE] = {SEMI_CLASS_SENSOR, SEMI_SAFE_VALUE},
    [STEP_STATE] = {SEMI_CLASS_SUPERVISOR, SEMI_SUPERVISOR_STATE},
    [STEP_READING_VALID] = {SEMI_CLASS_SENSOR, SEMI_READING_VALID},
    [STEP_EXCEPTIONS] = {SEMI_CLASS_SUPERVISOR, SEMI_SUPERVISOR_EXCEPTIONS},
};

/* What is known of one connection. It starts as zeros. */
struct watch {
    enum step step;
    unsigned silences[STEP_WAIT]; /* in a row; at SILENCES_TOLERATED the question is given up */
    enum semi_state state;
    bool started; /* since its outputs last became live, so that a user's Stop stands */
    bool stopped; /* since they last ceased to be */
    bool reading_invalid;
    bool measuring;
    struct error cause; /* why it is not */

    size_t value_size;
    uint8_t safe_values[3][VALUE_SIZE_MAX]; /* zero, the full scale and the one that is set */

    /* Each has a bit for every offset in the inputs at which a safe value stands. */
    uint64_t latest;    /* in the latest inputs */
    uint64_t asked;     /* ever since the state was last asked for */
    uint64_t confirmed; /* ever since a question that was answered with "executing" */
};

struct dn_instrument {
    fm_device *device;
    struct task task;
    fm_request_id request; /* 0 unless one is open */
    uint8_t exceptions;    /* as last reported */
    struct watch watch;
};

/* An instrument that acts on a process executes only while it is told what to do. */
static bool should_execute(fm_device *device)
{
    const struct dn_device_config *config = device->config;
    return config->profile == DN_PROFILE_GAUGE || device->output_size == 0 ||
           device_idle_outputs(device) != NULL || device_outputs(device) != NULL;
}

/* STEP_START, STEP_STOP, or STEP_WAIT if neither is due. */
static enum step service_due(struct dn_instrument *instrument)
{
    struct watch *watch = &instrument->watch;
    bool wanted = should_execute(instrument->device);
    bool executing = watch->state == SEMI_STATE_EXECUTING;
    watch->started &= wanted;
    watch->stopped &= !wanted;
    if (wanted && !watch->started && (executing || watch->state == SEMI_STATE_IDLE)) {
        return STEP_START;
    }
    return !wanted && !watch->stopped && executing ? STEP_STOP : STEP_WAIT;
}

static bool awaits_confirmation(const struct watch *watch)
{
    return watch->measuring && watch->latest != watch->confirmed;
}

static bool is_check_due(struct dn_instrument *instrument)
{
    const struct watch *watch = &instrument->watch;
    return awaits_confirmation(watch) ||
           (watch->cause.status != FM_ERR_REFUSED && service_due(instrument) != STEP_WAIT);
}

/* Outcomes. */

static void show_cause(const struct dn_instrument *instrument)
{
    const struct error *cause = &instrument->watch.cause;
    if (instrument->device->state != FM_STATE_ONLINE) {
        return;
    }
    if (cause->status == FM_OK) {
        device_set_state(instrument->device, FM_STATE_ONLINE);
    } else {
        device_set_error(instrument->device, FM_STATE_ONLINE, cause->status,
                         "its inputs are not valid: %s", cause->message);
    }
}

static void distrust(struct dn_instrument *instrument, fm_status status, const char *cause)
{
    struct watch *watch = &instrument->watch;
    watch->measuring = false;
    watch->confirmed = 0;
    device_invalidate(instrument->device);
    error_set(&watch->cause, status, "%s", cause);
    show_cause(instrument);
}

static void trust(struct dn_instrument *instrument)
{
    struct watch *watch = &instrument->watch;
    watch->measuring = true;
    watch->confirmed = watch->asked;
    if (watch->cause.status != FM_OK) {
        watch->cause = (struct error){FM_OK, ""};
        show_cause(instrument);
    }
}

static const char *explain_state(const struct watch *watch)
{
    switch (watch->state) {
    case SEMI_STATE_SELF_TEST:
        return "it is testing itself";
    case SEMI_STATE_IDLE:
        return watch->started ? "it was stopped; the service start resumes it"
                              : "it is started only while it gets outputs, or has idle_outputs";
    case SEMI_STATE_SELF_TEST_FAILED:
        return "its self-test failed";
    case SEMI_STATE_ABORTED:
        return "it was aborted; the services 0x30/1/0x4C (Recover) and start resume it";
    case SEMI_STATE_CRITICAL_FAULT:
        return "it has a critical fault";
    default:
        return "its supervisor is in an unknown state";
    }
}

static void report_exception(fm_device *device, const char *what, unsigned before, unsigned now,
                             unsigned status)
{
    static const char *const kinds[] = {"common", "device-specific", "manufacturer-specific"};
    char text[MESSAGE_SIZE] = "";
    for (unsigned bit = 0; bit < COUNT_OF(kinds); bit++) {
        if ((now >> bit & 1) != 0) {
            text_append(text, sizeof text, "%s%s", *text != '\0' ? ", " : "", kinds[bit]);
        }
    }
    if (now != before && now != 0) {
        device_report(device, FM_ERR_DEVICE_ALARM, "%s: %s (exception status 0x%02X)", what, text,
                      status);
    } else if (now != before) {
        device_report(device, FM_OK, "the %s has cleared", what);
    }
}

static void take_exceptions(struct dn_instrument *instrument, unsigned now)
{
    unsigned before = instrument->exceptions;
    instrument->exceptions = (uint8_t)now;
    report_exception(instrument->device, "alarm", before & SEMI_EXCEPTION_ALARMS,
                     now & SEMI_EXCEPTION_ALARMS, now);
    report_exception(instrument->device, "warning",
                     before >> SEMI_EXCEPTION_WARNING_SHIFT & SEMI_EXCEPTION_ALARMS,
                     now >> SEMI_EXCEPTION_WARNING_SHIFT & SEMI_EXCEPTION_ALARMS, now);
}

/* Replies. Each function returns the next step. */

static enum step take_state(struct dn_instrument *instrument, const fm_reply *reply)
{
    struct watch *watch = &instrument->watch;
    if (reply->status != FM_OK || reply->length == 0) {
        watch->state = SEMI_STATE_UNDEFINED;
        distrust(instrument, reply->status != FM_OK ? reply->status : FM_ERR_PROTOCOL,
                 reply->status != FM_OK ? reply->message : "it gives no value for its state");
        return STEP_WAIT;
    }
    watch->state = (enum semi_state)reply->data[0];
    if (watch->state == SEMI_STATE_SELF_TEST) {
        watch->started = false;
    }
    enum step service = service_due(instrument);
    if (watch->state == SEMI_STATE_EXECUTING) {
        watch->started |= service == STEP_START;
        return service == STEP_STOP ? STEP_STOP : STEP_READING_VALID;
    }
    if (service == STEP_START) {
        watch->measuring = false;
        device_invalidate(instrument->device);
        return STEP_START;
    }
    distrust(instrument, FM_ERR_STALE, explain_state(watch));
    return STEP_EXCEPTIONS;
}

static enum step take_service(struct dn_instrument *instrument, const fm_reply *reply)
{
    struct watch *watch = &instrument->watch;
    bool already = reply->status == FM_ERR_REFUSED && reply->code >> 8 == DN_ERROR_ALREADY;
    if (reply->status != FM_OK && !already) {
        distrust(instrument, reply->status, reply->message);
        return STEP_EXCEPTIONS;
    }
    *(watch->step == STEP_START ? &watch->started : &watch->stopped) = true;
    return STEP_STATE;
}

/* A device need not have these attributes. */
static enum step take_optional(struct dn_instrument *instrument, const fm_reply *reply)
{
    struct watch *watch = &instrument->watch;
    bool answered = reply->status == FM_OK && reply->length > 0;
    unsigned *silences = &watch->silences[watch->step];
    *silences = answered ? 0 : reply->status == FM_ERR_REFUSED ? SILENCES_TOLERATED : *silences + 1;
    if (watch->step == STEP_DATA_TYPE) {
        bool is_real = answered && reply->data[0] == SEMI_DATA_REAL;
        watch->value_size = number_types[is_real ? NUMBER_REAL : NUMBER_I16].size;
    } else if (answered && watch->step == STEP_READING_VALID) {
        watch->reading_invalid = reply->data[0] == 0;
    } else if (answered && watch->step == STEP_EXCEPTIONS) {
        take_exceptions(instrument, reply->data[0]);
    } else if (answered && reply->length == watch->value_size) {
        memcpy(watch->safe_values[watch->step == STEP_FULL_SCALE ? 1 : 2], reply->data,
               reply->length);
    }
    return watch->step + 1;
}

static void go_to(struct dn_instrument *instrument, enum step step);

static void on_reply(const fm_reply *reply, void *user)
{
    struct dn_instrument *instrument = user;
    enum step step = instrument->watch.step;
    instrument->request = 0;
    go_to(instrument, step == STEP_STATE ? take_state(instrument, reply)
                      : step > STEP_WAIT ? take_service(instrument, reply)
                                         : take_optional(instrument, reply));
}

/* Requests. */

static fm_status send_request(struct dn_instrument *instrument, enum step step)
{
    fm_network *network = instrument->device->network;
    unsigned address = instrument->device->address;
    if (step < STEP_WAIT) {
        return fm_devicenet_read_attribute(network, address, READS[step].class_id, 1,
                                           READS[step].attribute, 0, on_reply, instrument,
                                           &instrument->request);
    }
    return fm_devicenet_request(
        network, address, step == STEP_START ? DN_SERVICE_START : DN_SERVICE_STOP,
        SEMI_CLASS_SUPERVISOR, 1, NULL, 0, 0, on_reply, instrument, &instrument->request);
}

static void conclude_executing(struct dn_instrument *instrument)
{
    if (instrument->watch.reading_invalid) {
        distrust(instrument, FM_ERR_STALE, "its sensor has no valid reading, as while it warms up");
    } else {
        trust(instrument);
    }
}

static void go_to(struct dn_instrument *instrument, enum step step)
{
    struct watch *watch = &instrument->watch;
    fm_time now = fm_master_now(instrument->device->network->master);
    bool executing = watch->step == STEP_READING_VALID || step == STEP_READING_VALID;
    while (step < STEP_WAIT && watch->silences[step] >= SILENCES_TOLERATED) {
        step++;
    }
    if (executing && step != STEP_READING_VALID) {
        conclude_executing(instrument);
    }
    watch->step = step;
    if (step == STEP_STATE) {
        watch->asked = watch->latest;
    }
    if (step == STEP_WAIT) {
        task_schedule(&instrument->task, awaits_confirmation(watch) ? now : now + CHECK_INTERVAL);
    } else if (send_request(instrument, step) != FM_OK) {
        distrust(instrument, FM_ERR_BUSY, "too many requests are open to read its state");
        watch->step = step < STEP_STATE ? step : STEP_WAIT;
        task_schedule(&instrument->task, now + CHECK_INTERVAL);
    }
}

static void on_due(struct task *task, fm_time due)
{
    struct dn_instrument *instrument = CONTAINER_OF(task, struct dn_instrument, task);
    enum step step = instrument->watch.step;
    (void)due;
    go_to(instrument, step == STEP_WAIT ? STEP_STATE : step);
}

/* For the scanner. */

fm_status dn_instrument_create(fm_device *device, struct dn_instrument **instrument)
{
    const struct dn_device_config *config = device->config;
    *instrument = NULL;
    if (config->profile == DN_PROFILE_NONE) {
        return FM_OK;
    }
    struct dn_instrument *created = calloc(1, sizeof *created);
    if (created == NULL ||
        task_init(&created->task, &device->network->master->scheduler, on_due) != FM_OK) {
        free(created);
        return FM_ERR_NO_MEMORY;
    }
    created->device = device;
    *instrument = created;
    return FM_OK;
}

void dn_instrument_destroy(struct dn_instrument *instrument)
{
    if (instrument != NULL) {
        dn_instrument_set_connected(instrument, false);
        task_free(&instrument->task);
        free(instrument);
    }
}

void dn_instrument_set_connected(struct dn_instrument *instrument, bool connected)
{
    if (instrument == NULL) {
        return;
    }
    fm_network *network = instrument->device->network;
    request_forget(network, instrument->request);
    instrument->request = 0;
    instrument->watch = (struct watch){0};
    task_schedule(&instrument->task, connected ? fm_master_now(network->master) : FM_NEVER);
}

static uint64_t find_safe_values(const struct watch *watch, const uint8_t *inputs, size_t size)
{
    uint64_t found = 0;
    for (size_t at = 0; at < WATCHED_OFFSETS && at + watch->value_size <= size; at++) {
        for (size_t i = 0; i < COUNT_OF(watch->safe_values); i++) {
            found |= (uint64_t)(memcmp(inputs + at, watch->safe_values[i], watch->value_size) == 0)
                     << at;
        }
    }
    return found;
}

bool dn_instrument_admits(struct dn_instrument *instrument, const uint8_t *inputs)
{
    if (instrument == NULL) {
        return true;
    }
    struct watch *watch = &instrument->watch;
    if (watch->step < STEP_STATE) {
        return false;
    }
    watch->latest = find_safe_values(watch, inputs, instrument->device->input_size);
    watch->asked &= watch->latest;
    watch->confirmed &= watch->latest;
    if (watch->step == STEP_WAIT && is_check_due(instrument)) {
        task_advance(&instrument->task, fm_master_now(instrument->device->network->master));
    }
    return watch->measuring && watch->latest == watch->confirmed;
}
