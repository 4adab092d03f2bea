/* The job of sending one of the application's requests. */
#include "devicenet/scanner/scanner.h"

static void fail(struct request *request, const struct dn_answer *why)
{
    const struct dn_response *response = &why->response;
    request_fail_with_data(request, why->status,
                           (uint32_t)response->general << 8 | response->additional, response->data,
                           response->length, why->cause);
}

void dn_request_fail(struct dn_peer *peer, const struct dn_answer *why)
{
    fail(peer->request, why);
    peer->request = NULL;
    peer->job = NULL;
}

void dn_request_abort(struct dn_peer *peer, const struct dn_answer *why)
{
    dn_request_fail(peer, why);
    for (struct request *request = NULL;
         (request = request_take_for(peer->scanner->network, peer->mac)) != NULL;) {
        fail(request, why);
    }
}

static void ask(struct dn_peer *peer)
{
    const struct request_spec *spec = &peer->request->spec;
    if (peer->request->abandoned) {
        dn_request_fail(peer, &(struct dn_answer){.status = FM_ERR_CANCELLED, .cause = "not sent"});
        return;
    }
    dn_ask(peer, &(struct dn_request){(uint8_t)spec->arguments[DN_ARGUMENT_SERVICE],
                                      (uint16_t)spec->arguments[DN_ARGUMENT_CLASS],
                                      (uint16_t)spec->arguments[DN_ARGUMENT_INSTANCE], spec->data,
                                      spec->length});
}

static void answered(struct dn_peer *peer, const struct dn_answer *answer)
{
    if (answer->status != FM_OK) {
        dn_request_fail(peer, answer);
        return;
    }
    request_finish(peer->request, answer->response.data, answer->response.length);
    peer->request = NULL;
    peer->job = NULL;
}

static const struct dn_job request_job = {ask, answered, dn_request_abort};

const struct dn_job *dn_request_begin(struct dn_peer *peer)
{
    if (peer->requests_waiting) {
        peer->request = request_take_for(peer->scanner->network, peer->mac);
        peer->requests_waiting = peer->request != NULL;
    }
    if (peer->request == NULL) {
        return NULL;
    }
    return peer->request->spec.kind == DN_REQUEST_SURVEY ? dn_survey_begin(peer) : &request_job;
}
