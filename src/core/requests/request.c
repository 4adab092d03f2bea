#include "core/requests/request.h"

#include <stdlib.h>
#include <string.h>

#include "core/master.h"

static void recycle_if_unused(struct request *request)
{
    struct request_pool *pool = &request->network->requests;
    if (request->reported && !request->taken) {
        TAILQ_REMOVE(&pool->open, request, link);
        TAILQ_INSERT_HEAD(&pool->spare, request, link);
    }
}

static void decide(struct request *request, fm_status status, uint32_t code, const char *cause)
{
    fm_network *network = request->network;
    request->decided = true;
    request->code = code;
    request->outcome = (struct error){.status = FM_OK};
    if (status != FM_OK) {
        error_set(&request->outcome, status, "%s: %s: %s", network->name, request->what, cause);
    }
    network->requests.unreported++;
    events_wake(network->master);
}

static void abandon(struct request *request, fm_status status, const char *cause)
{
    request->abandoned = true;
    if (request->taken) {
        node_wake(&request->network->node);
    } else {
        request->network->requests.waiting--;
    }
    decide(request, status, 0, cause);
}

static void time_out(struct request *request)
{
    char timeout[DURATION_TEXT_SIZE];
    char cause[MESSAGE_SIZE];
    text_format(cause, sizeof cause,
                request->taken ? "no answer within %s" : "it could not be sent within %s",
                text_duration(timeout, request->spec.timeout));
    abandon(request, FM_ERR_TIMEOUT, cause);
}

static void on_timeout(struct task *task, fm_time due)
{
    struct request_pool *pool = CONTAINER_OF(task, struct request_pool, timeout_task);
    struct request *request = NULL;
    TAILQ_FOREACH (request, &pool->open, link) {
        if (!request->decided && request->deadline > due) {
            task_advance(task, request->deadline);
        } else if (!request->decided) {
            time_out(request);
        }
    }
}

/* One that is on the wire is left to the timer, as its answer may be waiting in the socket. */
void request_expire_unsent(fm_network *network, fm_time now)
{
    if (network->requests.timeout_task.due >= now) {
        return;
    }
    struct request *request = NULL;
    TAILQ_FOREACH (request, &network->requests.open, link) {
        if (!request->decided && !request->on_wire && request->deadline < now) {
            time_out(request);
        }
    }
}

fm_status request_pool_init(fm_network *network)
{
    struct request_pool *pool = &network->requests;
    *pool = (struct request_pool){.slots = malloc(REQUEST_POOL_SIZE * sizeof *pool->slots)};
    TAILQ_INIT(&pool->spare);
    TAILQ_INIT(&pool->open);
    if (pool->slots == NULL) {
        return FM_ERR_NO_MEMORY;
    }
    return task_init(&pool->timeout_task, &network->master->scheduler, on_timeout);
}

void request_pool_free(fm_network *network)
{
    task_free(&network->requests.timeout_task);
    free(network->requests.slots);
    network->requests = (struct request_pool){0};
}

/* Slots that were never needed are never touched, and so cost no resident memory. */
static struct request *obtain(struct request_pool *pool)
{
    struct request *request = TAILQ_FIRST(&pool->spare);
    if (request != NULL) {
        TAILQ_REMOVE(&pool->spare, request, link);
        return request;
    }
    return pool->slots_used < REQUEST_POOL_SIZE ? &pool->slots[pool->slots_used++] : NULL;
}

static void fill(struct request *request, fm_network *network, const struct request_spec *spec)
{
    *request = (struct request){
        .spec = *spec,
        .deadline = time_after(fm_master_now(network->master), spec->timeout),
        .network = network,
        .operation = network->operations.current,
        .id = ++network->master->last_request,
    };
    if (spec->length > 0) {
        memcpy(request->buffer, spec->data, spec->length);
    }
    text_format(request->what, sizeof request->what, "%s", spec->what);
    request->spec.data = request->buffer;
    request->spec.what = request->what;
}

fm_status request_submit(fm_network *network, const struct request_spec *spec, fm_reply_fn callback,
                         void *user, fm_request_id *id)
{
    struct request_pool *pool = &network->requests;
    if (!network_has_engine(network)) {
        return network_fail(network, FM_ERR_WRONG_STATE, "%s: the network is not started",
                            spec->what);
    }
    if (spec->timeout <= 0) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT, "%s: the timeout is negative",
                            spec->what);
    }
    if (spec->length > REQUEST_DATA_MAX) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "%s: %zu bytes are more than %d",
                            spec->what, spec->length, REQUEST_DATA_MAX);
    }
    mode_apply_switches(network->master); /* an idle that came before it must not cancel it */
    struct request *request = obtain(pool);
    if (request == NULL) {
        return network_fail(network, FM_ERR_BUSY, "%s: %d requests are open; wait for a reply",
                            spec->what, REQUEST_POOL_SIZE);
    }
    fill(request, network, spec);
    request->callback = callback;
    request->user = user;
    TAILQ_INSERT_TAIL(&pool->open, request, link);
    pool->waiting++;
    task_advance(&pool->timeout_task, request->deadline);
    node_wake(&network->node);
    if (id != NULL) {
        *id = request->id;
    }
    return FM_OK;
}

struct request *request_waiting(fm_network *network, struct request *after)
{
    if (network->requests.waiting == 0) {
        return NULL;
    }
    struct request *request =
        after != NULL ? TAILQ_NEXT(after, link) : TAILQ_FIRST(&network->requests.open);
    while (request != NULL && (request->taken || request->decided)) {
        request = TAILQ_NEXT(request, link);
    }
    return request;
}

void request_take(struct request *request)
{
    request->taken = true;
    request->network->requests.waiting--;
}

struct request *request_take_for(fm_network *network, unsigned target)
{
    struct request *request = request_waiting(network, NULL);
    while (request != NULL && request->spec.target != target) {
        request = request_waiting(network, request);
    }
    if (request != NULL) {
        request_take(request);
    }
    return request;
}

void request_fail_with_data(struct request *request, fm_status status, uint32_t code,
                            const void *data, size_t length, const char *cause)
{
    request->taken = false;
    if (request->decided) {
        recycle_if_unused(request);
    } else if (length > REQUEST_DATA_MAX) {
        decide(request, FM_ERR_OUT_OF_RANGE, code, "the answer is too long");
    } else {
        if (length > 0) {
            memmove(request->buffer, data, length);
        }
        request->reply_length = length;
        decide(request, status, code, cause);
    }
}

void request_finish(struct request *request, const void *data, size_t length)
{
    request_fail_with_data(request, FM_OK, 0, data, length, "");
}

void request_fail(struct request *request, fm_status status, uint32_t code, const char *format, ...)
{
    FORMAT_MESSAGE(cause, format);
    request_fail_with_data(request, status, code, NULL, 0, cause);
}

void request_cancel_acting(fm_network *network, const fm_device *device, const char *why)
{
    char cause[MESSAGE_SIZE];
    struct request *request = NULL;
    TAILQ_FOREACH (request, &network->requests.open, link) {
        if (request->spec.acts && !request->decided && !request->on_wire &&
            (device == NULL || request->spec.target == device_target(device))) {
            text_format(cause, sizeof cause, "cancelled, as %s", why);
            abandon(request, FM_ERR_CANCELLED, cause);
        }
    }
}

static void forget(struct request *request)
{
    request->operation = NULL;
    request->callback = NULL;
    if (!request->decided) {
        abandon(request, FM_ERR_CANCELLED, "cancelled");
    }
}

void request_forget(fm_network *network, fm_request_id id)
{
    struct request *request = NULL;
    TAILQ_FOREACH (request, &network->requests.open, link) {
        if (request->id == id) {
            forget(request);
        }
    }
}

void request_disown(fm_network *network, const struct operation *operation)
{
    struct request *request = NULL;
    TAILQ_FOREACH (request, &network->requests.open, link) {
        if (request->operation == operation) {
            forget(request);
        }
    }
}

void request_cancel_all(fm_network *network)
{
    struct request *next = TAILQ_FIRST(&network->requests.open);
    while (next != NULL) {
        struct request *request = next;
        next = TAILQ_NEXT(request, link);
        if (!request->decided) {
            abandon(request, FM_ERR_CANCELLED, "the network has stopped");
        }
        request->taken = false;
        recycle_if_unused(request);
    }
}

static void end_report(fm_network *network)
{
    struct request *request = network->requests.reporting;
    network->operations.current = NULL;
    if (request != NULL) {
        network->requests.reporting = NULL;
        request->reported = true;
        recycle_if_unused(request);
    }
}

bool request_report_next(fm_network *network)
{
    end_report(network);
    if (network->requests.unreported == 0) {
        return false;
    }
    struct request *request = TAILQ_FIRST(&network->requests.open);
    while (!request->decided || request->reported) {
        request = TAILQ_NEXT(request, link);
    }
    network->requests.unreported--;
    fm_reply reply = {
        .size = sizeof reply,
        .id = request->id,
        .network = network,
        .status = request->outcome.status,
        .code = request->code,
        .data = request->buffer,
        .length = request->reply_length,
        .message = request->outcome.message,
        .text = "",
        .json = "",
    };
    network->requests.reporting = request;
    network->operations.current = request->operation;
    if (request->callback != NULL) {
        request->callback(&reply, request->user);
    }
    end_report(network);
    return true;
}

fm_status fm_request_cancel(fm_network *network, fm_request_id id)
{
    struct request *request = NULL;
    TAILQ_FOREACH (request, &network->requests.open, link) {
        if (request->id == id && !request->decided) {
            abandon(request, FM_ERR_CANCELLED, "cancelled");
            return FM_OK;
        }
    }
    if (operations_cancel(network, id)) {
        return FM_OK;
    }
    return network_fail(network, FM_ERR_NOT_FOUND, "that request is no longer open");
}
