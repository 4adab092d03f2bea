/*
 * Clients that send anything. The input is a series of steps: a byte that chooses a client and what
 * it does, and for a message a byte of length and then the message.
 *
 * Making a master costs far more than an input does, so one that allows writing and one that does
 * not serve them all. Every input finds its stations online, in idle, and with no client.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <fieldmaster/sim.h>

#include "attach/server.h"
#include "plant.h"
#include "support/fuzz.h"

#define PLANT(attach) ATTACH_PLANT_WITH(attach, "8ms", "64ms")
#define CYCLE FM_MS(8)

enum {
    CLIENTS = 4,
    MOST_STEPS = 24,
    FIRST_HOST_STEP = 0xE0, /* from this byte on, it is the application or the host that acts */
    AS_TEXT = 0x80,
};

enum step {
    SEND_RAW,
    SEND_REQUEST, /* a type and then fields, framed as they should be */
    READ_ALL,
    RECONNECT,
    STEP_KINDS,
};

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

static void hang_up(int *fd)
{
    if (*fd >= 0) {
        read_all(*fd);
        close(*fd);
        *fd = -1;
    }
}

static bool is_forced(const fm_master *master)
{
    return fm_device_forced(fm_master_find_device(master, "io"), NULL, NULL, 0) ||
           fm_device_forced(fm_master_find_device(master, "timed"), NULL, NULL, 0);
}

/* Returns the mode that the application has chosen. */
static fm_mode act_as_host(fm_master *master, uint8_t kind, uint8_t argument)
{
    fm_mode mode = fm_master_mode(master);
    if (kind % 4 == 0) {
        mode = argument % 2 ? FM_MODE_RUN : FM_MODE_IDLE;
        require(fm_master_set_mode(master, mode) == FM_OK);
    } else if (kind % 4 == 1) {
        require(fm_sim_stall(master, FM_MS(1) * argument * argument) == FM_OK);
    } else if (kind % 4 == 2) {
        require(fm_sim_set_plugged(fm_master_find_device(master, "io"), argument % 2) == FM_OK);
    } else {
        require(fm_master_run_for(master, FM_MS(argument % 32)) == FM_OK);
    }
    return mode;
}

static void act_as_client(const fm_master *master, int *fd, enum step step, struct input *input)
{
    size_t length = take(input);
    length = step <= SEND_REQUEST ? size_min(length, input->size) : 0;
    if (*fd < 0 || step == RECONNECT) {
        hang_up(fd);
        *fd = connect_and_greet(master);
    }
    if (step == SEND_RAW) {
        (void)send(*fd, input->data, length, MSG_NOSIGNAL);
    } else if (step == SEND_REQUEST) {
        send_request(master, *fd, input->data, length);
    } else if (step == READ_ALL) {
        read_all(*fd);
    }
    *input = (struct input){input->data + length, input->size - length};
}

static void bring_online(fm_master *master)
{
    require(fm_master_set_mode(master, FM_MODE_IDLE) == FM_OK);
    fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(fm_master_network(master, 0), i)); i++) {
        require(fm_sim_set_plugged(device, true) == FM_OK);
        for (int cycles = 0; fm_device_state(device) != FM_STATE_ONLINE; cycles++) {
            require(cycles < 1000 && fm_master_run_for(master, CYCLE) == FM_OK);
        }
    }
}

static bool has_clients(const fm_master *master)
{
    bool found = false;
    for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
        found |= master->server->clients[i].phase != CLIENT_FREE;
    }
    return found;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static fm_master *masters[2];
    bool writable = size % 4 != 0;
    if (masters[writable] == NULL) {
        masters[writable] = start_virtual_master(writable ? PLANT("write") : PLANT("read"));
    }
    fm_master *master = masters[writable];
    bring_online(master);

    struct input input = {data, size};
    int fds[CLIENTS] = {-1, -1, -1, -1};
    fm_mode mode = FM_MODE_IDLE;
    for (int steps = 0; input.size >= 2 && steps < MOST_STEPS; steps++) {
        uint8_t choice = take(&input);
        if (choice >= FIRST_HOST_STEP) {
            mode = act_as_host(master, choice, take(&input));
        } else {
            act_as_client(master, &fds[choice % CLIENTS],
                          (enum step)(choice / CLIENTS % STEP_KINDS), &input);
        }
        require(fm_master_run_for(master, FM_MS(2)) == FM_OK);
        require(fm_master_mode(master) == mode && (writable || !is_forced(master)));
    }
    require(fm_master_run_for(master, FM_MS(3)) == FM_OK);
    for (size_t i = 0; i < CLIENTS; i++) {
        hang_up(&fds[i]);
    }
    for (int waited = 0; has_clients(master); waited++) {
        require(waited < 12 && fm_master_run_for(master, FM_MS(1)) == FM_OK);
    }
    require(!is_forced(master));
    return 0;
}
