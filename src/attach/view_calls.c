/* What a view asks of its master, beyond the state. */
#include "attach/view.h"

static fm_time answer_deadline(void)
{
    return clock_monotonic() + ATTACH_ANSWER_LIMIT;
}

static fm_status begin_for_network(fm_network *network, enum record_type type)
{
    fm_master *master = network->master;
    fm_status status = view_begin(master, type, answer_deadline());
    if (status == FM_OK) {
        write_number(&master->view->request, list_find(&master->networks, network));
    }
    return status;
}

static fm_status begin_for_device(fm_device *device, enum record_type type)
{
    fm_master *master = device->network->master;
    fm_status status = view_begin(master, type, answer_deadline());
    if (status == FM_OK) {
        write_number(&master->view->request, list_find(&master->view->mirror.devices, device));
    }
    return status;
}

fm_status fm_view_follow(fm_device *device)
{
    fm_status status = begin_for_device(device, REQUEST_FOLLOW);
    return status == FM_OK ? view_ask(device->network->master, answer_deadline()) : status;
}

fm_status fm_view_capture(fm_network *network, const char *path, fm_capture **capture)
{
    *capture = NULL;
    /* The file's times are worked out from the view's clock, which must be the present. */
    fm_status status = fm_view_refresh(network->master, 0);
    if (status == FM_OK) {
        status = fm_capture_open(network, path, capture);
    }
    if (status == FM_OK) {
        status = begin_for_network(network, REQUEST_CAPTURE);
    }
    if (status == FM_OK) {
        status = view_ask(network->master, answer_deadline());
    }
    if (status != FM_OK) {
        (void)fm_capture_close(*capture);
        *capture = NULL;
    }
    return status;
}

struct question {
    enum record_type type;
    fm_time timeout;
    unsigned address;
    const char *item;  /* NULL in a discovery */
    const char *value; /* NULL unless it is a write */
    fm_finding_fn found;
};

static fm_status ask(fm_network *network, const struct question *question, fm_reply_fn callback,
                     void *user)
{
    fm_status status = begin_for_network(network, question->type);
    if (status != FM_OK) {
        return status;
    }
    struct attach_view *view = network->master->view;
    if (question->timeout < 0) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT, "the timeout is negative");
    }
    if (view->asked != NULL) {
        return network_fail(network, FM_ERR_BUSY, "a view has one request open at a time");
    }
    write_number(&view->request, question->timeout);
    if (question->item != NULL) {
        write_number(&view->request, question->address);
        write_text(&view->request, question->item);
    }
    if (question->value != NULL) {
        write_text(&view->request, question->value);
    }
    status = view_ask(network->master, answer_deadline());
    if (status == FM_OK) {
        view->asked = network;
        view->found = question->found;
        view->callback = callback;
        view->user = user;
    }
    return status;
}

fm_status fm_view_read_item(fm_network *network, unsigned address, const char *item,
                            fm_time timeout, fm_reply_fn callback, void *user)
{
    struct question question = {
        .type = REQUEST_READ, .timeout = timeout, .address = address, .item = item};
    return ask(network, &question, callback, user);
}

fm_status fm_view_write_item(fm_network *network, unsigned address, const char *item,
                             const char *value, fm_time timeout, fm_reply_fn callback, void *user)
{
    struct question question = {.type = REQUEST_WRITE,
                                .timeout = timeout,
                                .address = address,
                                .item = item,
                                .value = value};
    return ask(network, &question, callback, user);
}

fm_status fm_view_discover(fm_network *network, fm_finding_fn found, fm_time duration,
                           fm_reply_fn callback, void *user)
{
    struct question question = {.type = REQUEST_DISCOVER, .timeout = duration, .found = found};
    return ask(network, &question, callback, user);
}

fm_status fm_view_force(fm_device *device, const void *outputs, const void *mask, size_t size,
                        fm_time lifetime)
{
    if (outputs != NULL && (size != device->output_size || size == 0 || lifetime < 0)) {
        return device_fail(device, FM_ERR_OUT_OF_RANGE,
                           "a force needs its %zu output bytes, and a lifetime of 0 or more",
                           device->output_size);
    }
    fm_status status = begin_for_device(device, REQUEST_FORCE);
    if (status != FM_OK) {
        return status;
    }
    fm_master *master = device->network->master;
    struct writer *request = &master->view->request;
    size_t length = outputs != NULL ? size : 0;
    write_number(request, time_max(lifetime, 0));
    write_bytes(request, outputs, length);
    uint8_t *bits = write_room(request, length);
    for (size_t i = 0; bits != NULL && i < length; i++) {
        bits[i] = mask != NULL ? ((const uint8_t *)mask)[i] : UINT8_MAX;
    }
    status = view_ask(master, answer_deadline());
    master->view->has_forced |= status == FM_OK;
    return status;
}
