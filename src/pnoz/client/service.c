#include "pnoz/client/service.h"

#include <string.h>

#define DEFAULT_TIMEOUT FM_SECONDS(10)

fm_status pnoz_service_submit(fm_network *network, const struct pnoz_span *span, const char *what,
                              fm_time timeout, fm_reply_fn callback, void *user, fm_request_id *id)
{
    const struct request_spec spec = {
        .kind = span != NULL ? PNOZ_TABLE : PNOZ_READ_LEDS,
        .data = span,
        .length = span != NULL ? sizeof *span : 0,
        .what = what,
        .timeout = timeout == 0 ? DEFAULT_TIMEOUT : timeout,
    };
    return request_submit(network, &spec, callback, user, id);
}

static void fail(struct pnoz_service *service, fm_status status, uint32_t code, const char *cause)
{
    request_fail(service->request, status, code, "%s", cause);
    service->request = NULL;
}

static bool take_next(struct pnoz_service *service, fm_network *network)
{
    *service = (struct pnoz_service){.request = request_take_for(network, 0)};
    if (service->request != NULL && service->request->spec.kind == PNOZ_TABLE) {
        memcpy(&service->rest, service->request->spec.data, sizeof service->rest);
    } else {
        service->rest.table = PNOZ_TABLE_VIRTUAL_IO; /* where a gateway finds the virtual inputs */
    }
    return service->request != NULL;
}

bool pnoz_service_send(struct pnoz_service *service, struct pnoz_line *line, fm_time now)
{
    if (service->request != NULL && service->request->abandoned) {
        fail(service, FM_ERR_CANCELLED, 0, "given up");
    }
    if (service->request == NULL && !take_next(service, line->network)) {
        return false;
    }
    const struct pnoz_message request = {
        .form = (enum pnoz_form)service->request->spec.kind,
        .table = (uint8_t)service->rest.table,
        .segment = (uint8_t)service->rest.segment,
    };
    pnoz_line_send(line, &request, now);
    return true;
}

static void append(struct pnoz_service *service, const uint8_t *bytes, size_t length)
{
    memcpy(service->record + service->length, bytes, length);
    service->length += length;
}

static void fail_as_missing(struct pnoz_service *service, uint8_t code)
{
    char cause[MESSAGE_SIZE];
    const struct pnoz_network_config *config = service->request->network->config;
    if (config->protocol == PNOZ_BY_MODBUS && code == PNOZ_NO_SEGMENT) {
        text_format(cause, sizeof cause, "segment %u of table %u has no Modbus registers",
                    service->rest.segment, service->rest.table);
        fail(service, FM_ERR_NOT_FOUND, code, cause);
        return;
    }
    text_format(cause, sizeof cause,
                "the controller has no segment %u in table %u (it answers 0x%02X); the module or "
                "feature is absent, or it has run for less than 3 s",
                service->rest.segment, service->rest.table, code);
    fail(service, FM_ERR_NOT_FOUND, code, cause);
}

static void accept_reply(struct pnoz_service *service, const struct pnoz_message *reply)
{
    service->failures = 0;
    if (reply->segment == PNOZ_NO_SEGMENT) {
        fail_as_missing(service, PNOZ_NO_SEGMENT);
        return;
    }
    if (reply->form == PNOZ_READ_LEDS) {
        append(service, reply->inputs, sizeof reply->inputs);
        append(service, reply->outputs, sizeof reply->outputs);
        append(service, &reply->leds, sizeof reply->leds);
    } else {
        service->length +=
            pnoz_span_advance(&service->rest, reply->data, service->record + service->length);
    }
    if (service->rest.length == 0) {
        request_finish(service->request, service->record, service->length);
        service->request = NULL;
    }
}

void pnoz_service_conclude(struct pnoz_service *service, const struct pnoz_line *line)
{
    const struct pnoz_outcome *outcome = &line->outcome;
    if (outcome->result == PNOZ_ANSWERED) {
        accept_reply(service, &outcome->reply);
    } else if (outcome->is_missing && outcome->form == PNOZ_TABLE) {
        fail_as_missing(service, outcome->code);
    } else if (!pnoz_is_transmission_error(outcome) || ++service->failures == PNOZ_ATTEMPTS) {
        struct error error;
        pnoz_line_explain(line, &error);
        fail(service, outcome->result == PNOZ_SILENT ? FM_ERR_TIMEOUT : error.status, outcome->code,
             error.message);
    }
}

void pnoz_service_fail_all(struct pnoz_service *service, fm_network *network, fm_status status,
                           const char *cause)
{
    while (service->request != NULL || take_next(service, network)) {
        fail(service, status, 0, cause);
    }
}
