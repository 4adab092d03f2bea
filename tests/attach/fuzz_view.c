/* A master that answers anything: a true conversation, with the input written over parts of it. */
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <fieldmaster/items.h>
#include <fieldmaster/sim.h>

#include "attach/server.h"
#include "attach/view.h"
#include "plant.h"
#include "support/fuzz.h"
#include "util/bytes.h"

enum {
    EDIT_SIZE = 3, /* a place and a byte */
    STATION_ADDRESS = 3,
};

static uint8_t conversation[ATTACH_MESSAGE_MAX];
static size_t conversation_length;

static void converse(fm_master *master, int fd, enum record_type type, int64_t number)
{
    uint8_t bytes[128];
    struct writer writer = {.bytes = bytes, .capacity = sizeof bytes};
    write_begin(&writer, type);
    /* Each request ignores the fields past its own. */
    write_number(&writer, fm_master_now(master));
    write_number(&writer, number);
    write_number(&writer, 0);
    write_number(&writer, STATION_ADDRESS);
    write_text(&writer, "identity");
    write_end(&writer);
    (void)send(fd, bytes, writer.length, 0);
    fm_master_run_for(master,
                      type == REQUEST_READ || type == REQUEST_DISCOVER ? FM_SECONDS(4) : FM_MS(12));
    for (ssize_t length = 0; (length = recv(fd, conversation + conversation_length,
                                            sizeof conversation - conversation_length, 0)) > 0;) {
        conversation_length += (size_t)length;
    }
}

/* A true conversation would have them only after an overflow. */
static void add_losses(void)
{
    struct writer writer = {
        .bytes = conversation, .capacity = sizeof conversation, .length = conversation_length};
    write_begin(&writer, RECORD_LOSSES);
    for (int kind = 0; kind < 3; kind++) {
        write_number(&writer, 1);
    }
    write_end(&writer);
    conversation_length = writer.length;
}

static void record_conversation(void)
{
    fm_master *master = start_virtual_master(PLANT_TO_SCAN("write"));
    int ends[2];
    require(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends) == 0);
    server_adopt(master->server, ends[1], 1);
    converse(master, ends[0], REQUEST_HELLO, ATTACH_VERSION);
    converse(master, ends[0], REQUEST_STATE, 0);
    converse(master, ends[0], REQUEST_READ, 0);
    converse(master, ends[0], REQUEST_DISCOVER, 0);
    converse(master, ends[0], REQUEST_FOLLOW, 0);
    fm_master_set_mode(master, FM_MODE_RUN);
    converse(master, ends[0], REQUEST_CAPTURE, 0);
    converse(master, ends[0], REQUEST_STATE, 0);
    add_losses();
    fm_master_destroy(master);
    close(ends[0]);
}

static void on_event(const fm_event *event, void *user)
{
    (void)user;
    if (!text_is_printable(event->message)) {
        abort();
    }
}

static void on_finding(const fm_finding *finding, void *user)
{
    (void)user;
    require(strlen(finding->json) + strlen(finding->plant) < ATTACH_MESSAGE_MAX);
}

static void on_reply(const fm_reply *reply, void *user)
{
    require(strlen(reply->message) + strlen(reply->text) + strlen(reply->json) + reply->length <
            ATTACH_MESSAGE_MAX);
    --*(int *)user;
}

/* The requests of the true conversation. Each that is accepted must be completed once. */
static void ask_and_wait(fm_master *view, int *open_requests)
{
    fm_network *network = fm_master_network(view, 0);
    if (network != NULL) {
        *open_requests += fm_item_read(network, STATION_ADDRESS, "identity", 0, on_reply,
                                       open_requests, NULL) == FM_OK;
        (void)fm_view_wait(view, FM_SECONDS(1));
        *open_requests +=
            fm_network_discover(network, on_finding, 0, on_reply, open_requests, NULL) == FM_OK;
        (void)fm_view_wait(view, FM_SECONDS(1));
    }
    (void)fm_view_wait(view, FM_SECONDS(1));
}

static void read_everything(const fm_master *view)
{
    static uint8_t bytes[ATTACH_DATA_MAX];
    const struct list *devices = &view->view->mirror.devices;
    for (size_t i = 0; i < devices->count; i++) {
        fm_device *device = devices->items[i];
        (void)fm_device_read(device, bytes, sizeof bytes, &(fm_time){0});
        (void)fm_device_read_outputs(device, bytes, sizeof bytes);
        (void)fm_device_forced(device, bytes, NULL, sizeof bytes);
        (void)fm_device_expired(device);
        (void)fm_network_stat(device->network, FM_STAT_CYCLE_MEAN);
    }
    const fm_signal *signal = NULL;
    for (size_t i = 0; (signal = fm_master_signal(view, i)) != NULL; i++) {
        (void)fm_signal_get(signal, bytes, fm_device_input_size(fm_signal_device(signal)),
                            &(double){0});
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t edited[ATTACH_MESSAGE_MAX];
    if (conversation_length == 0) {
        record_conversation();
    }
    memcpy(edited, conversation, conversation_length);
    for (size_t i = 0; conversation_length > 0 && i + EDIT_SIZE <= size; i += EDIT_SIZE) {
        edited[get_le16(data + i) % conversation_length] = data[i + 2];
    }
    int ends[2];
    int open_requests = 0;
    fm_master *view = NULL;
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends) != 0 ||
        fm_view_create(&view) != FM_OK) {
        abort();
    }
    (void)send(ends[0], edited, conversation_length, 0);
    close(ends[0]);
    fm_master_on_event(view, on_event, NULL);
    if (view_adopt(view, ends[1]) == FM_OK) {
        read_everything(view);
        ask_and_wait(view, &open_requests);
        read_everything(view);
    } else if (size < EDIT_SIZE) {
        abort(); /* the true conversation must be understood */
    }
    fm_master_destroy(view);
    require(open_requests == 0);
    return 0;
}
