/* What a view does with the master's records. Their bytes are untrusted. */
#include <inttypes.h>

#include "attach/view.h"

static void tell(const struct attach_view *view, const fm_event *event)
{
    const struct events *events = &view->mirror.master->events;
    if (events->on_event != NULL) {
        events->on_event(event, events->event_user);
    }
}

static void take_event(const struct attach_view *view, struct reader *record)
{
    fm_event event = {.size = sizeof event, .time = read_time(record)};
    int64_t kind = read_within(record, 0, INT64_MAX);
    event.kind = kind <= FM_EVENT_STOPPED ? (fm_event_kind)kind : FM_EVENT_NOTICE;
    event.network = read_member(record, &view->mirror.master->networks, true);
    event.device = read_member(record, &view->mirror.devices, true);
    event.state = (fm_state)read_within(record, FM_STATE_OFFLINE, FM_STATE_FAULT);
    event.status = read_status(record);
    char message[MESSAGE_SIZE];
    text_format(message, sizeof message, "%s", read_text(record));
    event.message = message;
    if (!record->failed) {
        tell(view, &event);
    }
}

static void take_losses(struct attach_view *view, struct reader *record)
{
    uint64_t events = (uint64_t)read_number(record);
    view->info.lost_cycles = (uint64_t)read_number(record);
    view->info.lost_frames = (uint64_t)read_number(record);
    if (events > view->lost_events) {
        char message[MESSAGE_SIZE];
        text_format(message, sizeof message, "%" PRIu64 " events were lost; read the states afresh",
                    events - view->lost_events);
        view->lost_events = events;
        tell(view, &(fm_event){.size = sizeof(fm_event),
                               .kind = FM_EVENT_WARNING,
                               .time = fm_master_now(view->mirror.master),
                               .status = FM_ERR_OVERFLOW,
                               .message = message});
    }
}

static void take_cycle(const struct attach_view *view, struct reader *record)
{
    const struct events *events = &view->mirror.master->events;
    mirror_set_time(&view->mirror, read_time(record));
    fm_network *network = read_member(record, &view->mirror.master->networks, false);
    if (network != NULL && events->on_cycle != NULL) {
        events->on_cycle(network, events->cycle_user);
    }
}

static void take_finding(const struct attach_view *view, struct reader *record)
{
    fm_finding finding = {.size = sizeof finding, .network = view->asked};
    finding.is_device = read_number(record) != 0;
    finding.address = (unsigned)read_within(record, 0, UINT16_MAX);
    finding.json = read_text(record);
    finding.plant = read_text(record);
    finding.text = read_text(record);
    if (!record->failed && view->asked != NULL && view->found != NULL) {
        view->found(&finding, view->user);
    }
}

static void complete(struct attach_view *view, fm_reply *reply)
{
    reply->size = sizeof *reply;
    reply->network = view->asked;
    view->asked = NULL;
    if (reply->network != NULL && view->callback != NULL) {
        view->callback(reply, view->user);
    }
}

static void take_reply(struct attach_view *view, struct reader *record)
{
    fm_reply reply = {.status = read_status(record)};
    reply.code = (uint32_t)read_number(record);
    reply.data = read_bytes(record, &reply.length);
    reply.message = read_text(record);
    reply.text = read_text(record);
    reply.json = read_text(record);
    if (!record->failed) {
        complete(view, &reply);
    }
}

void view_abandon_request(struct attach_view *view, const struct error *error)
{
    view->in_callback = true;
    complete(view, &(fm_reply){.status = error->status,
                               .data = view->inbox,
                               .message = error->message,
                               .text = "",
                               .json = ""});
    view->in_callback = false;
}

static void take_done(struct attach_view *view, struct reader *record)
{
    fm_status status = read_status(record);
    error_set(&view->done, status, "%s", read_text(record));
    view->awaits_done = false;
}

static void take_welcome(struct attach_view *view, struct reader *record)
{
    view->info.attach = (fm_attach)read_within(record, FM_ATTACH_READ, FM_ATTACH_WRITE);
    view->info.started = read_time(record);
}

/* These make callbacks, and so mean nothing until the view is complete. */
static void take_news(struct attach_view *view, uint32_t type, struct reader *record)
{
    view->in_callback = true;
    if (type == RECORD_EVENT) {
        take_event(view, record);
    } else if (type == RECORD_LOSSES) {
        take_losses(view, record);
    } else if (type == RECORD_CYCLE) {
        take_cycle(view, record);
    } else if (type == RECORD_FINDING) {
        take_finding(view, record);
    } else if (type == RECORD_REPLY) {
        take_reply(view, record);
    }
    view->in_callback = false;
}

fm_status view_take(struct attach_view *view, uint32_t type, struct reader *record)
{
    if (type == RECORD_DONE) {
        take_done(view, record);
    } else if (type == RECORD_WELCOME) {
        take_welcome(view, record);
    } else if (view->mirror.master->frozen) {
        take_news(view, type, record);
    }
    return mirror_read(&view->mirror, type, record);
}
