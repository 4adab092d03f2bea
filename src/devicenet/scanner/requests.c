/* The job of sending one of the application's requests. */
#include "devicenet/scanner/scanner.h"

static const struct dn_answer not_sent = {.status = FM_ERR_CANCELLED, .cause = "not sent"};

static void fail(struct request *request, const struct dn_answer *why)
{
    const struct dn_response *response = &why->response;
    request_fail_with_data(request, why->status,
                           (uint32_t)response->general << 8 | response->additional, response->data,
                           response->length, why->cause);
}

void dn_request_fail(struct dn_remote *remote, const struct dn_answer *why)
{
    fail(remote->request, why);
    remote->request = NULL;
    remote->job = NULL;
}

void dn_request_abort(struct dn_remote *remote, const struct dn_answer *why)
{
    dn_request_fail(remote, why);
    for (struct request *request = NULL;
         (request = request_take_for(remote->scanner->network, remote->mac)) != NULL;) {
        fail(request, why);
    }
}

static void ask(struct dn_remote *remote)
{
    const struct request_spec *spec = &remote->request->spec;
    if (remote->request->abandoned) {
        dn_request_fail(remote, &not_sent);
        return;
    }
    remote->scanner->sending_requests |= remote->bit;
    dn_ask(remote, &(struct dn_request){(uint8_t)spec->arguments[DN_ARGUMENT_SERVICE],
                                        (uint16_t)spec->arguments[DN_ARGUMENT_CLASS],
                                        (uint16_t)spec->arguments[DN_ARGUMENT_INSTANCE], spec->data,
                                        spec->length});
}

void dn_requests_follow(struct dn_scanner *scanner)
{
    for (uint64_t set = scanner->sending_requests; set != 0; set = dn_rest_of(set)) {
        struct dn_remote *remote = dn_first_of(scanner, set);
        struct request *request = remote->request;
        if (request != NULL && dn_transport_has_sent(&remote->transaction.transport)) {
            request->on_wire = true;
        } else if (request != NULL && request->abandoned) {
            dn_transaction_abandon(remote);
            dn_request_fail(remote, &not_sent);
            dn_remote_wake(remote);
        } else if (request != NULL) {
            continue;
        }
        scanner->sending_requests &= ~remote->bit;
    }
}

static struct request *waiting_stop(const struct dn_remote *remote)
{
    fm_network *network = remote->scanner->network;
    struct request *request = request_waiting(network, NULL);
    while (request != NULL &&
           (request->spec.target != remote->mac || request->spec.kind != DN_REQUEST_STOP)) {
        request = request_waiting(network, request);
    }
    return request;
}

bool dn_request_stop_waits(const struct dn_remote *remote)
{
    return waiting_stop(remote) != NULL;
}

/* Otherwise each request that the node ignores would hold the Stop back for another timeout. */
static void clear_the_way_for_a_stop(const struct dn_remote *remote)
{
    static const struct dn_answer overtaken = {
        .status = FM_ERR_CANCELLED,
        .cause = "not sent, as the node left a request unanswered and a Stop is waiting"};
    fm_network *network = remote->scanner->network;
    const struct request *stop = waiting_stop(remote);
    for (struct request *request = request_waiting(network, NULL); stop != NULL && request != stop;
         request = request_waiting(network, request)) {
        if (request->spec.target == remote->mac) {
            request_take(request);
            fail(request, &overtaken);
        }
    }
}

static void answered(struct dn_remote *remote, const struct dn_answer *answer)
{
    dn_job_excuse_silence(remote);
    if (answer->status != FM_OK) {
        dn_request_fail(remote, answer);
        if (answer->status != FM_ERR_REFUSED) {
            clear_the_way_for_a_stop(remote);
        }
        return;
    }
    request_finish(remote->request, answer->response.data, answer->response.length);
    remote->request = NULL;
    remote->job = NULL;
}

static const struct dn_job request_job = {ask, answered, dn_request_abort};

const struct dn_job *dn_request_begin(struct dn_remote *remote)
{
    remote->scanner->sending_requests &= ~remote->bit;
    if (remote->requests_waiting) {
        remote->request = request_take_for(remote->scanner->network, remote->mac);
        remote->requests_waiting = remote->request != NULL;
    }
    if (remote->request == NULL) {
        return NULL;
    }
    return remote->request->spec.kind == DN_REQUEST_IDENTIFY ? dn_identify_begin(remote)
                                                             : &request_job;
}
