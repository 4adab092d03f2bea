/* The steps of the start-up, other than those in startup_settings.c, and their sequence. */
#include "devicenet/scanner/startup.h"

#include "devicenet/codec/names.h"

#include "util/bytes.h"

#define FAULT_RETRY FM_SECONDS(2)

/* No timer is so coarse as to round a packet rate up by more. */
#define ROUNDING_MAX FM_SECONDS(1)

void dn_startup_fault(struct dn_remote *remote, struct dn_report report, fm_status status,
                      const char *format, ...)
{
    FORMAT_MESSAGE(message, format);
    remote->job = NULL;
    remote->startup_due = remote->scanner->now + FAULT_RETRY;
    dn_io_disconnect(remote);
    dn_io_unreachable(remote);
    dn_remote_set_cause(remote, report, FM_STATE_FAULT, status, message);
}

void dn_startup_fault_refused(struct dn_remote *remote, const struct dn_answer *answer,
                              const char *step, const char *remedy)
{
    dn_startup_fault(remote, (struct dn_report){.cause = DN_CAUSE_REFUSED}, answer->status,
                     "%s: %s; %s", step, answer->cause, remedy);
}

/* Then its parameters came from the client's host, and no plant key can mend them. */
static bool has_client(const struct dn_remote *remote)
{
    return remote->device->network->client != NULL;
}

static const char *origin_of(const struct dn_remote *remote, const char *key)
{
    if (has_client(remote)) {
        return "the scan list";
    }
    bool from_eds = remote->config->eds != NULL && !dn_user_gave(remote->device, key);
    return from_eds ? "the EDS file" : "the plant file";
}

static uint16_t number_in(const struct dn_response *response)
{
    return response->length >= 2 ? get_le16(response->data) : response->data[0];
}

/* The electronic key. */

static const struct key_part {
    const char *key;
    size_t offset;
    uint8_t attribute;
    enum dn_cause cause;
} key_parts[] = {
    [STEP_VENDOR] = {"vendor", offsetof(struct dn_device_config, vendor), DN_IDENTITY_VENDOR,
                     DN_CAUSE_VENDOR},
    [STEP_DEVICE_TYPE] = {"device_type", offsetof(struct dn_device_config, device_type),
                          DN_IDENTITY_DEVICE_TYPE, DN_CAUSE_DEVICE_TYPE},
    [STEP_PRODUCT_CODE] = {"product_code", offsetof(struct dn_device_config, product_code),
                           DN_IDENTITY_PRODUCT_CODE, DN_CAUSE_PRODUCT_CODE},
    [STEP_REVISION] = {"revision", offsetof(struct dn_device_config, revision),
                       DN_IDENTITY_REVISION, DN_CAUSE_REVISION},
};

static const struct dn_key_part *wanted_key(const struct dn_remote *remote)
{
    return (const void *)((const char *)remote->config + key_parts[remote->startup.step].offset);
}

static void ask_key(struct dn_remote *remote)
{
    if (wanted_key(remote)->checked) {
        dn_ask_attribute(remote, DN_CLASS_IDENTITY, 1, key_parts[remote->startup.step].attribute);
    } else {
        pass(remote);
    }
}

static void format_key(char text[DN_TEXT_SIZE], bool is_revision, unsigned value)
{
    if (is_revision) {
        text_format(text, DN_TEXT_SIZE, "%u.%u", value >> 8, value & UINT8_MAX);
    } else {
        text_format(text, DN_TEXT_SIZE, "%u", value);
    }
}

static void check_key(struct dn_remote *remote, const struct dn_answer *answer)
{
    const struct key_part *part = &key_parts[remote->startup.step];
    bool is_revision = remote->startup.step == STEP_REVISION;
    if (answer->status != FM_OK || answer->response.length < 2) {
        dn_startup_fault(
            remote, (struct dn_report){.cause = DN_CAUSE_REFUSED},
            answer->status != FM_OK ? answer->status : FM_ERR_PROTOCOL,
            "reading its %s (1/1/%u): %s; set %s = any to do without", part->key, part->attribute,
            answer->status != FM_OK ? answer->cause : "the answer is too short", part->key);
        return;
    }
    uint16_t wanted = wanted_key(remote)->value;
    uint16_t found = (is_revision ? get_be16 : get_le16)(answer->response.data);
    if (is_revision ? dn_revision_fits(found, wanted) : found == wanted) {
        pass(remote);
        return;
    }
    char found_text[DN_TEXT_SIZE];
    char wanted_text[DN_TEXT_SIZE];
    format_key(found_text, is_revision, found);
    format_key(wanted_text, is_revision, wanted);
    char remedy[DN_TEXT_SIZE] = "correct its parameters";
    if (!has_client(remote)) {
        text_format(remedy, sizeof remedy, "set %s = %s", part->key, found_text);
    }
    dn_startup_fault(remote, (struct dn_report){.cause = part->cause, .value = found},
                     FM_ERR_IDENTITY_MISMATCH,
                     "device has %s %s, %s says %s; fit the right device, or %s", part->key,
                     found_text, origin_of(remote, part->key), wanted_text, remedy);
}

/* The allocation. */

static void ask_allocate(struct dn_remote *remote)
{
    dn_ask_allocate(remote, remote->layout.choice);
}

static void fault_owned(struct dn_remote *remote)
{
    dn_startup_fault(remote, (struct dn_report){.cause = DN_CAUSE_OWNED}, FM_ERR_OWNED,
                     DN_OWNED_TEXT);
}

static void check_allocate(struct dn_remote *remote, const struct dn_answer *answer)
{
    char choice[DN_TEXT_SIZE];
    if (answer->status == FM_OK) {
        dn_io_prepare(remote);
        go_to(remote, STEP_COMPARE_CONNECTION);
    } else if (dn_answer_is_owned(answer)) {
        fault_owned(remote);
    } else if (!remote->startup.reclaimed && (dn_answer_is(answer, DN_ERROR_ALREADY) ||
                                              dn_answer_is(answer, DN_ERROR_CONFLICT))) {
        remote->startup.reclaimed = true;
        dn_reclaim_begin(remote, DN_CHOICE_IO | DN_CHOICE_NO_ACKS);
        go_to(remote, STEP_RECLAIM);
    } else {
        dn_startup_fault(remote, (struct dn_report){.cause = DN_CAUSE_CONNECTION_TYPE},
                         answer->status,
                         "allocating %s: %s; set connection to a type that the device offers",
                         dn_choice_text(choice, remote->layout.choice), answer->cause);
    }
}

static void ask_reclaim(struct dn_remote *remote)
{
    dn_reclaim_ask(remote, dn_job_answered);
}

static void check_reclaim(struct dn_remote *remote, const struct dn_answer *answer)
{
    enum dn_reclaimed result = dn_reclaim_answered(remote, answer);
    if (result == DN_RECLAIM_OWNED) {
        fault_owned(remote);
    } else if (result == DN_RECLAIM_DONE) {
        go_to(remote, STEP_ALLOCATE);
    }
}

/* The sizes. */

static bool has(const struct dn_remote *remote, unsigned choices)
{
    return (remote->layout.choice & choices) != 0;
}

/* The connection that a step is about, or 0 if the device has none such. */
static unsigned instance_of_step(const struct dn_remote *remote)
{
    switch (remote->startup.step) {
    case STEP_POLL_INPUTS:
        return has(remote, DN_CHOICE_POLL) ? DN_INSTANCE_POLL : 0;
    case STEP_OUTPUTS:
    case STEP_POLL_RATE:
        return has(remote, DN_CHOICE_POLL | DN_CHOICE_PRODUCING) ? DN_INSTANCE_POLL : 0;
    default:
        return has(remote, DN_CHOICE_STROBE)      ? DN_INSTANCE_STROBE
               : has(remote, DN_CHOICE_PRODUCING) ? DN_INSTANCE_PRODUCING
                                                  : 0;
    }
}

static void ask_size(struct dn_remote *remote)
{
    unsigned instance = instance_of_step(remote);
    if (instance == 0) {
        pass(remote);
        return;
    }
    dn_ask_attribute(remote, DN_CLASS_CONNECTION, instance,
                     remote->startup.step == STEP_OUTPUTS ? DN_CONNECTION_CONSUMED_SIZE
                                                          : DN_CONNECTION_PRODUCED_SIZE);
}

/* A slave that will not tell a size is taken at the plant file's word. */
static void check_size(struct dn_remote *remote, const struct dn_answer *answer)
{
    size_t step = remote->startup.step;
    bool is_output = step == STEP_OUTPUTS;
    size_t wanted = is_output                  ? remote->layout.outputs
                    : step == STEP_POLL_INPUTS ? remote->layout.poll_inputs
                                               : remote->layout.other_inputs;
    if (answer->status != FM_OK || answer->response.length == 0 ||
        number_in(&answer->response) == wanted) {
        pass(remote);
        return;
    }
    uint16_t found = number_in(&answer->response);
    const char *key = is_output                                                  ? "outputs"
                      : step == STEP_OTHER_INPUTS && has(remote, DN_CHOICE_POLL) ? "second_inputs"
                                                                                 : "inputs";
    char remedy[DN_TEXT_SIZE] = "that is more than a connection can carry here";
    if (found <= DN_IO_MAX) {
        text_format(remedy, sizeof remedy, "set %s = %u", key, found);
    }
    if (has_client(remote)) {
        text_format(remedy, sizeof remedy, "correct its parameters");
    }
    dn_startup_fault(
        remote,
        (struct dn_report){.cause = is_output ? DN_CAUSE_OUTPUT_SIZE : DN_CAUSE_INPUT_SIZE,
                           .value = found},
        FM_ERR_SIZE_MISMATCH, "device %s %u byte%s, %s says %zu; %s",
        is_output ? "consumes" : "produces", found, found == 1 ? "" : "s", origin_of(remote, key),
        wanted, remedy);
}

/* The timers. */

static uint16_t whole_ms(fm_time duration)
{
    return (uint16_t)((duration + FM_MS(1) - 1) / FM_MS(1));
}

static void ask_set_ms(struct dn_remote *remote, uint16_t class_id, unsigned instance,
                       uint8_t attribute, fm_time duration)
{
    struct dn_write write = {class_id, (uint16_t)instance, attribute, 2, {0}};
    put_le16(write.value, whole_ms(duration));
    dn_startup_ask_set(remote, &write);
}

static void ask_timer(struct dn_remote *remote)
{
    const struct dn_device_config *config = remote->config;
    if (remote->startup.step == STEP_INHIBIT && config->inhibit != 0) {
        ask_set_ms(remote, DN_CLASS_CONNECTION, DN_INSTANCE_PRODUCING, DN_CONNECTION_INHIBIT,
                   config->inhibit);
    } else if (remote->startup.step == STEP_ACK_TIMER && config->ack_timer != 0) {
        ask_set_ms(remote, DN_CLASS_ACK_HANDLER, 1, DN_ACK_HANDLER_TIMER, config->ack_timer);
    } else {
        pass(remote);
    }
}

static void check_timer(struct dn_remote *remote, const struct dn_answer *answer)
{
    if (answer->status == FM_OK) {
        pass(remote);
    } else if (remote->startup.step == STEP_INHIBIT) {
        dn_startup_fault_refused(remote, answer, "setting the inhibit time",
                                 "change or remove inhibit");
    } else {
        dn_startup_fault_refused(remote, answer, "setting the acknowledge timer",
                                 "change or remove ack_timer");
    }
}

static bool rate_is_scanned(const struct dn_remote *remote)
{
    return has(remote, remote->startup.step == STEP_POLL_RATE ? DN_CHOICE_POLL : DN_CHOICE_STROBE);
}

static void ask_rate(struct dn_remote *remote)
{
    unsigned instance = instance_of_step(remote);
    if (instance == 0) {
        pass(remote);
        return;
    }
    fm_time rate =
        rate_is_scanned(remote) ? dn_cycle_packet_rate(remote) : remote->config->heartbeat;
    remote->startup.rate = FM_MS(whole_ms(rate));
    ask_set_ms(remote, DN_CLASS_CONNECTION, instance, DN_CONNECTION_EPR, rate);
}

/* The reply should give the rate in force, but some slaves send nothing, or stale bytes. */
static fm_time rate_in_force(fm_time asked, const struct dn_response *response)
{
    fm_time returned = response->length == 2 ? FM_MS(get_le16(response->data)) : 0;
    return returned > asked && returned <= asked + ROUNDING_MAX ? returned : asked;
}

static void check_rate(struct dn_remote *remote, const struct dn_answer *answer)
{
    bool is_poll_step = remote->startup.step == STEP_POLL_RATE;
    bool is_production = is_poll_step && !rate_is_scanned(remote);
    if (answer->status != FM_OK && !(is_production && remote->layout.outputs == 0)) {
        dn_startup_fault_refused(remote, answer, "setting the expected packet rate",
                                 rate_is_scanned(remote) ? "try another epr"
                                                         : "try another heartbeat");
        return;
    }
    fm_time timeout = DN_WATCHDOG_FACTOR * rate_in_force(remote->startup.rate, &answer->response);
    if (is_production) {
        remote->io.production.used = answer->status == FM_OK;
        remote->io.production.watchdog.timeout = timeout;
    } else {
        remote->io.sources[is_poll_step ? DN_SOURCE_POLL : DN_SOURCE_OTHER].watchdog.timeout =
            timeout;
    }
    pass(remote);
}

static void finish(struct dn_remote *remote)
{
    remote->job = NULL;
    dn_io_connect(remote);
}

/* A step either asks something, or moves on without asking. */
static const struct {
    void (*ask)(struct dn_remote *remote);
    dn_answer_fn check;
    const char *doing;
} steps[] = {
    [STEP_VENDOR] = {ask_key, check_key, "reading its vendor"},
    [STEP_DEVICE_TYPE] = {ask_key, check_key, "reading its device type"},
    [STEP_PRODUCT_CODE] = {ask_key, check_key, "reading its product code"},
    [STEP_REVISION] = {ask_key, check_key, "reading its revision"},
    [STEP_COMPARE] = {dn_startup_ask_compare, dn_startup_check_compare, "reading an attribute"},
    [STEP_WRITE] = {dn_startup_ask_write, dn_startup_check_write, "writing an attribute"},
    [STEP_EXPECT] = {dn_startup_ask_expected, dn_startup_check_expected,
                     "reading an expected attribute"},
    [STEP_ALLOCATE] = {ask_allocate, check_allocate,
                       "allocating its I/O, of a type that it may lack"},
    [STEP_RECLAIM] = {ask_reclaim, check_reclaim, "releasing its old I/O"},
    [STEP_COMPARE_CONNECTION] = {dn_startup_ask_compare, dn_startup_check_compare,
                                 "reading an attribute"},
    [STEP_WRITE_CONNECTION] = {dn_startup_ask_write, dn_startup_check_write,
                               "writing an attribute"},
    [STEP_SERVICE] = {dn_startup_ask_service, dn_startup_check_service, "requesting a service"},
    [STEP_POLL_INPUTS] = {ask_size, check_size, "reading its input size"},
    [STEP_OTHER_INPUTS] = {ask_size, check_size, "reading its input size"},
    [STEP_OUTPUTS] = {ask_size, check_size, "reading its output size"},
    [STEP_INHIBIT] = {ask_timer, check_timer, "setting the inhibit time"},
    [STEP_ACK_TIMER] = {ask_timer, check_timer, "setting the acknowledge timer"},
    [STEP_POLL_RATE] = {ask_rate, check_rate, "setting the expected packet rate"},
    [STEP_OTHER_RATE] = {ask_rate, check_rate, "setting the expected packet rate"},
    [STEP_DONE] = {finish, NULL, "starting its I/O"},
};

static void ask(struct dn_remote *remote)
{
    steps[remote->startup.step].ask(remote);
}

/* Whether the start-up can do without the answer. */
static bool is_optional(const struct dn_remote *remote)
{
    switch (remote->startup.step) {
    case STEP_COMPARE:
    case STEP_COMPARE_CONNECTION:
    case STEP_POLL_INPUTS:
    case STEP_OTHER_INPUTS:
    case STEP_OUTPUTS:
        return true;
    case STEP_POLL_RATE:
        return !rate_is_scanned(remote) && remote->layout.outputs == 0;
    default:
        return false;
    }
}

/*
 * Whether a step that went unanswered is asked again; otherwise its check() takes the timeout as a
 * refusal. A necessary question is repeated until the connection is dropped for its silence. A
 * write is not: reading the attribute again shows whether it took effect. Nor is a service.
 */
static bool asks_again(struct dn_remote *remote)
{
    struct dn_startup *startup = &remote->startup;
    if (startup->step == STEP_WRITE || startup->step == STEP_WRITE_CONNECTION) {
        bool is_first = !startup->rewritten;
        startup->rewritten = true;
        startup->step -= is_first;
        return is_first;
    }
    return is_optional(remote) ? dn_job_repeats_optional(remote)
                               : startup->step != STEP_RECLAIM && startup->step != STEP_SERVICE;
}

static void answered(struct dn_remote *remote, const struct dn_answer *answer)
{
    if (answer->status != FM_ERR_TIMEOUT || !asks_again(remote)) {
        steps[remote->startup.step].check(remote, answer);
    }
}

static void report_silence(struct dn_remote *remote, const struct dn_answer *why)
{
    bool was_lost = remote->report.cause == DN_CAUSE_TIMED_OUT;
    char message[MESSAGE_SIZE] = "";
    dn_io_unreachable(remote);
    if (why->status == FM_ERR_NO_RESPONSE) {
        dn_replacement_note_silence(remote);
    }
    /* That a device was lost says more than that it is still silent, so that cause stands. */
    if (was_lost && remote->loss_explains_silence && remote->connection.symptoms.dropped == NULL) {
        return;
    }
    if (why->status == FM_ERR_TIMEOUT) {
        text_format(message, sizeof message, "%s: ", steps[remote->startup.step].doing);
    }
    text_append(message, sizeof message, "%s", why->cause);
    dn_remote_set_cause(
        remote, (struct dn_report){.cause = was_lost ? DN_CAUSE_TIMED_OUT : DN_CAUSE_SILENT},
        FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, message);
}

static void aborted(struct dn_remote *remote, const struct dn_answer *why)
{
    if (why->status == FM_ERR_OWNED) {
        fault_owned(remote);
    } else if (why->status != FM_ERR_NO_RESPONSE && why->status != FM_ERR_TIMEOUT) {
        dn_startup_fault(remote, (struct dn_report){.cause = DN_CAUSE_REFUSED}, why->status, "%s",
                         why->cause);
    } else {
        report_silence(remote, why);
    }
}

const struct dn_job dn_startup_job = {ask, answered, aborted};

const struct dn_job *dn_startup_begin(struct dn_remote *remote)
{
    if (remote->device == NULL || remote->io.connected ||
        remote->scanner->now < remote->startup_due) {
        return NULL;
    }
    remote->startup = (struct dn_startup){0};
    return &dn_startup_job;
}
