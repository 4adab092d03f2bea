/* The job of sending one of the application's requests. */
#include "devicenet/scanner/scanner.h"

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
        dn_request_fail(remote,
                        &(struct dn_answer){.status = FM_ERR_CANCELLED, .cause = "not sent"});
        return;
    }
    dn_ask(remote, &(struct dn_request){(uint8_t)spec->arguments[DN_ARGUMENT_SERVICE],
                                        (uint16_t)spec->arguments[DN_ARGUMENT_CLASS],
                                        (uint16_t)spec->arguments[DN_ARGUMENT_INSTANCE], spec->data,
                                        spec->length});
}

static void answered(struct dn_remote *remote, const struct dn_answer *answer)
{
    if (answer->status != FM_OK) {
        dn_request_fail(remote, answer);
        return;
    }
    request_finish(remote->request, answer->response.data, answer->response.length);
    remote->request = NULL;
    remote->job = NULL;
}

static const struct dn_job request_job = {ask, answered, dn_request_abort};

const struct dn_job *dn_request_begin(struct dn_remote *remote)
{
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
