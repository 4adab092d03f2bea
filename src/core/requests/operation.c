#include "core/requests/operation.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/master.h"

#define NETWORK_POLL_INTERVAL FM_MS(10)

/* Each request has a timeout of its own. This only ends an operation that makes no progress. */
#define GRACE FM_SECONDS(600)

struct buffers {
    char item[ITEM_NAME_SIZE];
    char value[ITEM_VALUE_SIZE];
    uint8_t data[REQUEST_DATA_MAX];
    char text[OPERATION_TEXT_SIZE];
    char json[OPERATION_TEXT_SIZE];
    char table[FINDING_TEXT_SIZE];
    max_align_t state[];
};

size_t operation_memory_size(const fm_network *network)
{
    size_t units = network->backend->items->state_size / sizeof(max_align_t) + 1;
    return sizeof(struct buffers) + units * sizeof(max_align_t);
}

static void clear_result(struct operation *operation)
{
    json_init(&operation->json, operation->json.text, OPERATION_TEXT_SIZE);
    operation->text[0] = '\0';
    operation->table[0] = '\0';
}

void operation_init(struct operation *operation, fm_network *network, uint8_t *memory)
{
    struct buffers *buffers = (void *)memory;
    *operation = (struct operation){
        .network = network,
        .state = memset(buffers->state, 0, network->backend->items->state_size),
        .item = buffers->item,
        .value = buffers->value,
        .json.text = buffers->json,
        .text = buffers->text,
        .table = buffers->table,
        .data = buffers->data,
    };
    operation->item[0] = '\0';
    operation->value[0] = '\0';
    clear_result(operation);
}

struct operation *operation_obtain(fm_network *network)
{
    struct operations *operations = &network->operations;
    for (size_t i = 0; i < OPERATIONS; i++) {
        if (operations->slots[i].id == 0) {
            operation_init(&operations->slots[i], network,
                           operations->memory + i * operation_memory_size(network));
            return &operations->slots[i];
        }
    }
    return NULL;
}

void operation_begin(struct operation *operation)
{
    fm_master *master = operation->network->master;
    operation->id = ++master->last_request;
    operation->started = fm_master_now(master);
    operation->limit = time_after(time_after(operation->started, operation->timeout), GRACE);
    operation_step_at(operation, operation->started);
}

void operation_step_at(struct operation *operation, fm_time time)
{
    operation->step_due = time;
    task_advance(&operation->network->operations.task, time);
}

/* Outcomes. */

static bool is_open(const struct operation *operation)
{
    return operation->id != 0 && !operation->decided;
}

static void decide(struct operation *operation, fm_status status, const char *message)
{
    if (!is_open(operation)) {
        return;
    }
    operation->decided = true;
    error_set(&operation->outcome, status, "%s", message);
    request_disown(operation->network, operation);
    events_wake(operation->network->master);
}

void operation_fail(struct operation *operation, fm_status status, const char *format, ...)
{
    FORMAT_MESSAGE(cause, format);
    char message[MESSAGE_SIZE];
    text_format(message, sizeof message, "%s: %s", operation->network->name, cause);
    decide(operation, status, message);
}

void operation_warn(struct operation *operation, const char *format, ...)
{
    FORMAT_MESSAGE(warning, format);
    if (is_open(operation)) {
        error_set(&operation->outcome, FM_OK, "%s", warning);
    }
}

static bool result_fits(struct operation *operation)
{
    if (operation->json.overflowed || operation->text_overflowed) {
        operation_fail(operation, FM_ERR_OVERFLOW, "the result is longer than %d bytes",
                       OPERATION_TEXT_SIZE - 1);
    }
    return is_open(operation);
}

void operation_finish(struct operation *operation, const void *data, size_t length)
{
    if (!result_fits(operation)) {
        return;
    }
    operation->length = length <= REQUEST_DATA_MAX ? length : 0;
    if (operation->length > 0) {
        memcpy(operation->data, data, length);
    }
    struct error warning = operation->outcome;
    decide(operation, FM_OK, warning.message);
}

bool operation_check_reply(struct operation *operation, const fm_reply *reply)
{
    if (reply->status != FM_OK && is_open(operation)) {
        operation->code = reply->code;
        decide(operation, reply->status, reply->message);
    }
    return reply->status == FM_OK;
}

bool operation_check_start(struct operation *operation, fm_status status)
{
    if (status != FM_OK) {
        decide(operation, status, fm_master_error(operation->network->master));
    }
    return status == FM_OK;
}

bool operation_await_network(struct operation *operation, fm_time patience)
{
    const fm_network *network = operation->network;
    fm_time now = fm_master_now(network->master);
    if (network->state == FM_STATE_ONLINE) {
        return true;
    }
    if (network->state != FM_STATE_FAULT && now - operation->started < patience) {
        operation_step_at(operation, now + NETWORK_POLL_INTERVAL);
    } else if (network->error.status != FM_OK) {
        decide(operation, network->error.status, network->error.message);
    } else {
        char text[DURATION_TEXT_SIZE];
        operation_fail(operation, FM_ERR_TIMEOUT, "the network did not come online within %s",
                       text_duration(text, patience));
    }
    return false;
}

/* False if it does not fit. */
static VPRINTF_LIKE(3) bool append_lines(char *text, size_t size, const char *format,
                                         va_list arguments)
{
    size_t used = strlen(text);
    int length = vsnprintf(text + used, size - used, format, arguments);
    text_sanitize_lines(text + used);
    return length >= 0 && (size_t)length < size - used;
}

void operation_print(struct operation *operation, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    operation->text_overflowed |=
        !append_lines(operation->text, OPERATION_TEXT_SIZE, format, arguments);
    va_end(arguments);
}

void operation_print_table(struct operation *operation, const char *format, ...)
{
    char *text = operation->kind == OPERATION_DISCOVER ? operation->table : operation->text;
    va_list arguments;
    va_start(arguments, format);
    operation->text_overflowed |= !append_lines(text, FINDING_TEXT_SIZE, format, arguments);
    va_end(arguments);
}

void operation_open_json(struct operation *operation, unsigned address)
{
    json_open_object(&operation->json, NULL);
    json_put_text(&operation->json, "network", operation->network->name);
    json_put_integer(&operation->json, "address", address);
}

bool operation_found(struct operation *operation, bool is_device, unsigned address)
{
    struct operations *operations = &operation->network->operations;
    if (result_fits(operation)) {
        fm_finding finding = {.size = sizeof finding,
                              .network = operation->network,
                              .is_device = is_device,
                              .address = address,
                              .json = operation->json.text,
                              .plant = operation->text,
                              .text = operation->table};
        operations->current = NULL;
        operation->found(&finding, operation->user);
        operations->current = operation;
    }
    clear_result(operation);
    return is_open(operation);
}

/* Running them. */

static void report(struct operation *operation)
{
    bool succeeded = operation->outcome.status == FM_OK;
    fm_reply reply = {
        .size = sizeof reply,
        .id = operation->id,
        .network = operation->network,
        .status = operation->outcome.status,
        .code = operation->code,
        .data = operation->data,
        .length = operation->length,
        .message = operation->outcome.message,
        .text = succeeded ? operation->text : "",
        .json = succeeded ? operation->json.text : "",
    };
    request_disown(operation->network, operation); /* any that a step made after its end */
    if (!operation->reporting && operation->callback != NULL) {
        operation->reporting = true; /* so that a callback that throws is not called again */
        operation->callback(&reply, operation->user);
    }
    operation->id = 0;
}

static void advance(struct operation *operation)
{
    struct operations *operations = &operation->network->operations;
    fm_time now = fm_master_now(operation->network->master);
    if (now >= operation->limit) {
        operation_fail(operation, FM_ERR_TIMEOUT, "the request makes no progress");
    } else if (now >= operation->step_due) {
        operation->step_due = FM_NEVER;
        operations->current = operation;
        operation->network->backend->items->step(operation);
        operations->current = NULL;
    }
    task_advance(&operations->task, time_min(operation->step_due, operation->limit));
}

void operations_serve(fm_network *network)
{
    for (size_t i = 0; i < OPERATIONS; i++) {
        struct operation *operation = &network->operations.slots[i];
        if (is_open(operation)) {
            advance(operation);
        }
        if (operation->id != 0 && operation->decided) {
            report(operation);
        }
    }
}

/* Steps call the application, so they are made along with the other callbacks. */
static void on_due(struct task *task, fm_time due)
{
    (void)due;
    events_wake(CONTAINER_OF(task, fm_network, operations.task)->master);
}

bool operations_cancel(fm_network *network, fm_request_id id)
{
    for (size_t i = 0; i < OPERATIONS; i++) {
        struct operation *operation = &network->operations.slots[i];
        if (operation->id == id && is_open(operation)) {
            operation_fail(operation, FM_ERR_CANCELLED, "cancelled");
            return true;
        }
    }
    return false;
}

void operations_cancel_acting(fm_network *network, const fm_device *device, const char *why)
{
    for (size_t i = 0; i < OPERATIONS; i++) {
        struct operation *operation = &network->operations.slots[i];
        if (is_open(operation) && operation->acts &&
            (device == NULL || operation->address == device_target(device))) {
            operation_fail(operation, FM_ERR_CANCELLED, "%s: cancelled, as %s", operation->item,
                           why);
        }
    }
}

void operations_cancel_all(fm_network *network)
{
    for (size_t i = 0; i < OPERATIONS; i++) {
        if (is_open(&network->operations.slots[i])) {
            operation_fail(&network->operations.slots[i], FM_ERR_CANCELLED,
                           "the network has stopped");
        }
    }
}

fm_status operations_init(fm_network *network)
{
    struct operations *operations = &network->operations;
    if (network->backend->items == NULL) {
        return FM_OK;
    }
    /* Slots that are never used are never touched, and so cost no resident memory. */
    operations->memory = malloc(OPERATIONS * operation_memory_size(network));
    if (operations->memory == NULL) {
        return FM_ERR_NO_MEMORY;
    }
    return task_init(&operations->task, &network->master->scheduler, on_due);
}

void operations_free(fm_network *network)
{
    task_free(&network->operations.task);
    free(network->operations.memory);
    network->operations.memory = NULL;
}
