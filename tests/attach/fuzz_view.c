/* A master that answers anything: a true conversation, with the input written over parts of it. */
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <fieldmaster/sim.h>

#include "attach/server.h"
#include "attach/view.h"
#include "plant.h"
#include "util/bytes.h"

enum {
    EDIT_SIZE = 3 /* a place and a byte */
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static uint8_t conversation[ATTACH_MESSAGE_MAX];
static size_t conversation_length;

static void converse(fm_master *master, int fd, enum record_type type, int64_t number)
{
    uint8_t bytes[64];
    struct writer writer = {.bytes = bytes, .capacity = sizeof bytes};
    write_begin(&writer, type);
    write_number(&writer, 0);
    write_number(&writer, number);
    write_number(&writer, 0);
    write_end(&writer);
    (void)send(fd, bytes, writer.length, 0);
    fm_master_run_for(master, FM_MS(12));
    for (ssize_t length = 0; (length = recv(fd, conversation + conversation_length,
                                            sizeof conversation - conversation_length, 0)) > 0;) {
        conversation_length += (size_t)length;
    }
}

static void record_conversation(void)
{
    static const char plant[] = ATTACH_PLANT("write", "4ms");
    fm_master *master = NULL;
    int ends[2];
    if (fm_master_create_virtual(&master) != FM_OK ||
        fm_master_load_text(master, "fuzz", plant, strlen(plant)) != FM_OK ||
        fm_master_start(master) != FM_OK ||
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends) != 0) {
        abort();
    }
    server_adopt(master->server, ends[1], 1);
    converse(master, ends[0], REQUEST_HELLO, ATTACH_VERSION);
    converse(master, ends[0], REQUEST_STATE, 0);
    converse(master, ends[0], REQUEST_FOLLOW, 0);
    fm_master_set_mode(master, FM_MODE_RUN);
    converse(master, ends[0], REQUEST_CAPTURE, 0);
    converse(master, ends[0], REQUEST_STATE, 0);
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
        (void)fm_view_wait(view, FM_SECONDS(1));
        read_everything(view);
    } else if (size < EDIT_SIZE) {
        abort(); /* the true conversation must be understood */
    }
    fm_master_destroy(view);
    return 0;
}
