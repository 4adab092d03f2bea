#include "support/virtual_plant.h"

static void on_frame(void *owner, const struct frame *frame, fm_time time)
{
    struct spy *spy = owner;
    if (spy->count < SPY_FRAMES) {
        struct spied_frame *record = &spy->frames[spy->count++];
        record->time = time;
        record->id = frame->id;
        record->peer = frame->peer;
        record->length = frame->length;
        memcpy(record->data, frame->data, frame->length);
    }
    if (spy->on_frame != NULL) {
        spy->on_frame(spy, frame);
    }
}

static void on_signal(void *owner, enum port_signal signal, const struct error *error)
{
    (void)owner;
    (void)signal;
    (void)error;
}

struct spy *add_spy(struct virtual_plant *plant, const char *network)
{
    static const struct port_sink sink = {.frame = on_frame, .signal = on_signal};
    struct spy *spy = calloc(1, sizeof *spy);
    assert_non_null(spy);
    assert_true(list_append(&plant->spies, spy));
    spy->master = plant->master;
    spy->frames = malloc(SPY_FRAMES * sizeof *spy->frames);
    assert_non_null(spy->frames);
    struct port_context context = {.simulator = true, .sink = &sink, .owner = spy};
    spy->tap = wire_tap(wire_of(plant, network), &context);
    assert_non_null(spy->tap);
    spy->tap->promiscuous = true;
    return spy;
}

void spy_send(struct spy *spy, const struct frame *frame)
{
    struct port *port = &spy->tap->port;
    assert_int_equal(port->ops->send(port, frame, fm_master_now(spy->master)), SEND_OK);
}

void spy_send_hex(struct spy *spy, uint32_t id, const char *hex)
{
    uint8_t data[FRAME_MAX];
    spy_send(spy,
             &(struct frame){.id = id, .data = data, .length = from_hex(hex, data, sizeof data)});
}

long spy_find(const struct spy *spy, size_t from, uint32_t id, const char *hex_prefix)
{
    uint8_t prefix[FRAME_MAX];
    size_t length = from_hex(hex_prefix, prefix, sizeof prefix);
    for (size_t i = from; i < spy->count; i++) {
        const struct spied_frame *frame = &spy->frames[i];
        if (frame->id == id && frame->length >= length &&
            memcmp(frame->data, prefix, length) == 0) {
            return (long)i;
        }
    }
    return -1;
}
