/* The handshake of section 4.5, by which requests come in and responses go out. */
#include "dn311/module.h"

/* After this, a response that the host has not taken is overwritten. */
#define RESPONSE_TIMEOUT FM_SECONDS(2)

/* The counter of such requests, or RAS_UNKNOWN_REQUESTS. */
static enum ras_counter request_counter(uint16_t code)
{
    switch (code) {
    case FM_DN311_REQUEST_RESET:
        return RAS_RESET_REQUESTS;
    case FM_DN311_REQUEST_PARAMETERS:
        return RAS_PARAMETER_REQUESTS;
    case FM_DN311_REQUEST_MODE:
        return RAS_MODE_REQUESTS;
    case FM_DN311_REQUEST_RAS:
        return RAS_RAS_REQUESTS;
    case FM_DN311_REQUEST_TIME:
        return RAS_TIME_REQUESTS;
    default:
        return RAS_UNKNOWN_REQUESTS;
    }
}

static void count_request(fm_dn311 *module, uint16_t code)
{
    module->counters[RAS_HOST_INTERRUPTS]++;
    module->counters[RAS_PORT_INTERRUPTS]++;
    module->counters[RAS_REQUESTS_TAKEN]++;
    module->counters[request_counter(code)]++;
    if (request_counter(code) == RAS_UNKNOWN_REQUESTS) {
        module->counters[RAS_UNKNOWN_REQUEST_CODE] = code;
    }
}

/* The RAS area is brought up to date first, so that a host that sees the flag sees the effect. */
static void respond(fm_dn311 *module, uint16_t code, enum completion completion,
                    const struct response *response)
{
    module->last_error = completion == COMPLETION_OK ? COMPLETION_NONE : completion;
    module->counters[completion == COMPLETION_OK ? RAS_GOOD_RESPONSES : RAS_ERROR_RESPONSES]++;
    if (request_counter(code) != RAS_UNKNOWN_REQUESTS) {
        module->counters[request_counter(code) + 1]++;
    }
    ras_publish(module);
    memory_put(module->memory, FM_DN311_AT_RESPONSE, code);
    memory_put(module->memory, FM_DN311_AT_RESPONSE + 1, (uint16_t)completion);
    memory_write(module->memory, FM_DN311_AT_RESPONSE + 2, response->data,
                 COUNT_OF(response->data));
    memory_put(module->memory, FM_DN311_AT_RESPONSE_FLAG, 1);
}

void mailbox_answer(fm_dn311 *module, uint16_t code, enum completion completion)
{
    respond(module, code, completion, &(struct response){0});
}

/* A reset is how a host recovers from a broken handshake, so it does not wait for it. */
static bool must_wait(fm_dn311 *module, fm_time now)
{
    if (module->mode != MODULE_INITIALISING && !store_is_idle(&module->store)) {
        return true;
    }
    if (memory_get(module->memory, FM_DN311_AT_RESPONSE_FLAG) != 1 ||
        memory_get(module->memory, FM_DN311_AT_REQUEST) == FM_DN311_REQUEST_RESET) {
        return false;
    }
    module->held_since = time_min(module->held_since, now);
    if (now - module->held_since < RESPONSE_TIMEOUT) {
        return true;
    }
    module->counters[RAS_RESPONSE_FLAG_WAITS]++;
    return false;
}

void mailbox_serve(fm_dn311 *module, fm_time now)
{
    struct memory *memory = module->memory;
    if (memory_get(memory, FM_DN311_AT_REQUEST_REGISTER) != 1 ||
        memory_get(memory, FM_DN311_AT_REQUEST_FLAG) != 1) {
        module->held_since = FM_NEVER;
        module->request_orphaned = false;
        return;
    }
    if (must_wait(module, now)) {
        return;
    }
    module->held_since = FM_NEVER;

    /* Only this copy is checked and used, as the host may go on writing. */
    uint16_t request[FM_DN311_MESSAGE_WORDS];
    memory_read(memory, FM_DN311_AT_REQUEST, request, FM_DN311_MESSAGE_WORDS);
    count_request(module, request[0]);
    struct response response = {0};
    enum completion completion = request_perform(module, request, &response);
    module->request_orphaned = false;

    /*
     * The flags are cleared last. A host waits for that after a reset and then reads the status,
     * which must be the new one.
     */
    memory_put(memory, FM_DN311_AT_REQUEST_FLAG, 0);
    host_monitor_take_flag(&module->host, memory, FM_DN311_AT_REQUEST_REGISTER);
    if (completion != COMPLETION_NONE) {
        respond(module, request[0], completion, &response);
    }
}
