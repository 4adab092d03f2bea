/*
 * Clients that send anything. The input is a series of steps: a byte that chooses a client and what
 * it does, and for a message a byte of length and then the message.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <fieldmaster/sim.h>

#include "attach/server.h"
#include "plant.h"

enum {
    CLIENTS = 4,
    MOST_STEPS = 32,
    AS_TEXT = 0x80,
};

enum step {
    SEND_RAW,
    SEND_REQUEST, /* a type and then fields, framed as they should be */
    READ_ALL,
    RECONNECT,
    STEP_KINDS,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A byte is a small number, or else the length of the bytes that follow. */
static void send_request(const fm_master *master, int fd, const uint8_t *data, size_t size)
{
    static uint8_t bytes[ATTACH_MESSAGE_MAX];
    struct writer writer = {.bytes = bytes, .capacity = sizeof bytes};
    write_begin(&writer, (enum record_type)(size > 0 ? data[0] % 16 : 0));
    write_number(&writer, fm_master_now(master));
    for (size_t i = 1; i < size; i++) {
        if (data[i] < AS_TEXT) {
            write_number(&writer, data[i] - 1);
        } else {
            size_t length = size_min(data[i] - (size_t)AS_TEXT, size - i - 1);
            write_bytes(&writer, data + i + 1, length);
            i += length;
        }
    }
    write_end(&writer);
    (void)send(fd, bytes, writer.length, MSG_NOSIGNAL);
}

static int connect_and_greet(const fm_master *master)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends) != 0) {
        abort();
    }
    server_adopt(master->server, ends[1], 1);
    send_request(master, ends[0], (const uint8_t[]){REQUEST_HELLO, ATTACH_VERSION + 1}, 2);
    return ends[0];
}

/* Whatever it is sent, the master sends only whole records. */
static void read_all(int fd)
{
    static uint8_t bytes[ATTACH_MESSAGE_MAX];
    for (ssize_t length = 0; (length = recv(fd, bytes, sizeof bytes, 0)) > 0;) {
        struct reader message = {bytes, (size_t)length, false};
        while (message.left > 0) {
            if (!read_record(&message, &(uint32_t){0}, &(struct reader){0})) {
                abort();
            }
        }
    }
}

static fm_master *start(bool writable)
{
    const char *plant = writable ? ATTACH_PLANT("write", "4ms") : ATTACH_PLANT("read", "4ms");
    fm_master *master = NULL;
    if (fm_master_create_virtual(&master) != FM_OK ||
        fm_master_load_text(master, "fuzz", plant, strlen(plant)) != FM_OK ||
        fm_master_start(master) != FM_OK) {
        abort();
    }
    return master;
}

static bool is_forced(const fm_master *master)
{
    return fm_device_forced(fm_master_find_device(master, "io"), NULL, NULL, 0) ||
           fm_device_forced(fm_master_find_device(master, "timed"), NULL, NULL, 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bool writable = size % 4 != 0;
    fm_master *master = start(writable);
    int fds[CLIENTS];
    for (size_t i = 0; i < CLIENTS; i++) {
        fds[i] = connect_and_greet(master);
    }
    for (size_t at = 0, steps = 0; at + 2 <= size && steps < MOST_STEPS; steps++) {
        int *fd = &fds[data[at] % CLIENTS];
        enum step step = (enum step)(data[at] / CLIENTS % STEP_KINDS);
        size_t length = step <= SEND_REQUEST ? size_min(data[at + 1], size - at - 2) : 0;
        if (step == SEND_RAW) {
            (void)send(*fd, data + at + 2, length, MSG_NOSIGNAL);
        } else if (step == SEND_REQUEST) {
            send_request(master, *fd, data + at + 2, length);
        } else if (step == READ_ALL) {
            read_all(*fd);
        } else {
            close(*fd);
            *fd = connect_and_greet(master);
        }
        at += 2 + length;
        fm_master_run_for(master, FM_MS(6));
        if (fm_master_mode(master) != FM_MODE_IDLE || (!writable && is_forced(master))) {
            abort();
        }
    }
    for (size_t i = 0; i < CLIENTS; i++) {
        read_all(fds[i]);
        close(fds[i]);
    }
    fm_master_run_for(master, FM_MS(12));
    if (is_forced(master)) {
        abort();
    }
    fm_master_destroy(master);
    return 0;
}
