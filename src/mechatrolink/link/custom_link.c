/* The master still speaks in frames, so captures and the decoder serve a custom link too. */
#include "mechatrolink/link/custom_link.h"

#include <stdlib.h>

#include "mechatrolink/backend.h"
#include "mechatrolink/config.h"
#include "util/sized.h"

struct custom_link {
    struct port port;
    const fm_mechatrolink_link *driver;
    void *user;
    bool has_descriptor;
    bool failed;
};

static fm_status explain(const fm_mechatrolink_link *driver, void *user, fm_status status,
                         const char *action, struct error *error)
{
    const char *cause = driver->error != NULL ? driver->error(user) : NULL;
    return error_set(error, status, "the link's driver cannot %s: %s", action,
                     cause != NULL ? cause : fm_status_name(status));
}

static void lose(struct custom_link *link, fm_status status, const char *action)
{
    struct error error;
    link->failed = true;
    explain(link->driver, link->user, status, action, &error);
    port_signal(&link->port, PORT_LOST, &error);
}

/* Has ready() called from the loop, as if a descriptor were readable. */
static void poll_soon(struct custom_link *link)
{
    port_wake(&link->port, 0);
}

static enum send_result send_frame(struct port *port, const struct frame *bytes, fm_time now)
{
    struct custom_link *link = CONTAINER_OF(port, struct custom_link, port);
    struct ml_frame frame;
    fm_drop reason = FM_DROP_FOREIGN;
    fm_status status = FM_OK;
    (void)now;

    if (!ml_frame_decode(bytes, &frame, &reason)) {
        return SEND_FAILED;
    }
    if (frame.type == ML_FRAME_DATA) {
        status = link->driver->send(link->user, frame.destination, frame.data, frame.length);
    } else if (link->driver->start_cycle != NULL) {
        status = link->driver->start_cycle(link->user);
    }
    if (status != FM_OK) {
        lose(link, status, frame.type == ML_FRAME_DATA ? "send" : "start a cycle");
        return SEND_FAILED;
    }
    if (frame.type == ML_FRAME_DATA && !link->has_descriptor) {
        poll_soon(link);
    }
    return SEND_OK;
}

static void pass_on(struct custom_link *link, const fm_mechatrolink_report *report)
{
    static const uint8_t no_timestamp[ML_SYNC_SIZE] = {0};
    struct ml_frame frame = {ML_BROADCAST, ML_MASTER, 0, ML_FRAME_SYNC, no_timestamp, ML_SYNC_SIZE};

    if (report->news == FM_MECHATROLINK_RESPONSE && ml_is_station(report->station) &&
        report->length <= sizeof report->response) {
        frame = (struct ml_frame){ML_MASTER,     report->station,  0,
                                  ML_FRAME_DATA, report->response, report->length};
    } else if (report->news != FM_MECHATROLINK_TICK) {
        port_dropped(&link->port,
                     report->news == FM_MECHATROLINK_DAMAGED ? FM_DROP_CHECKSUM : FM_DROP_MALFORMED,
                     1);
        return;
    }
    uint8_t bytes[ML_FRAME_MAX];
    port_deliver(&link->port,
                 &(struct frame){.data = bytes, .length = ml_frame_encode(&frame, bytes)});
}

static void ready(struct port *port, unsigned slot, int events)
{
    struct custom_link *link = CONTAINER_OF(port, struct custom_link, port);
    (void)slot;
    (void)events;
    for (int i = 0; i < PORT_BATCH && !link->failed; i++) {
        fm_mechatrolink_report report = {.size = sizeof report};
        fm_status status = link->driver->receive(link->user, &report);
        if (status != FM_OK) {
            lose(link, status, "receive");
        } else if (report.news == FM_MECHATROLINK_NOTHING) {
            return;
        } else {
            pass_on(link, &report);
        }
    }
}

static void close_port(struct port *port)
{
    struct custom_link *link = CONTAINER_OF(port, struct custom_link, port);
    if (link->driver->close != NULL) {
        link->driver->close(link->user);
    }
    free(link);
}

fm_status ml_custom_link_open(const fm_network *network, const struct port_context *context,
                              struct port **port, struct error *error)
{
    static const struct port_ops ops = {.send = send_frame, .ready = ready, .close = close_port};
    const struct ml_network_config *config = network->config;
    if (config->link.open == NULL || context->simulator) {
        return error_set(error, FM_ERR_NO_INTERFACE,
                         "interface = custom is for a master whose program calls "
                         "fm_mechatrolink_set_link()");
    }
    struct custom_link *link = calloc(1, sizeof *link);
    if (link == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    int fd = -1;
    fm_status status = config->link.open(config->link_user, network, &fd);
    if (status != FM_OK) {
        free(link);
        return explain(&config->link, config->link_user, status, "open it", error);
    }
    port_init(&link->port, &ops, context);
    link->driver = &config->link;
    link->user = config->link_user;
    link->has_descriptor = fd >= 0;
    port_watch(&link->port, 0, fd, link->has_descriptor ? EV_READ : 0);
    *port = &link->port;
    return FM_OK;
}

fm_status fm_mechatrolink_set_link(fm_network *network, const fm_mechatrolink_link *link,
                                   void *user)
{
    fm_status status = network_require_type(network, &mechatrolink_backend);
    if (status == FM_OK) {
        status = network_require_unstarted(network);
    }
    if (status != FM_OK) {
        return status;
    }
    if (!ml_has_custom_link(network)) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT,
                            "a link of the application's needs interface = custom");
    }
    fm_mechatrolink_link ours;
    if (!sized_copy_in(&ours, sizeof ours, link) || ours.open == NULL || ours.send == NULL ||
        ours.receive == NULL) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT,
                            "a link needs its size, and the functions open, send and receive");
    }
    struct ml_network_config *config = network->config;
    config->link = ours;
    config->link_user = user;
    return FM_OK;
}
