/* The server's life, and its turns. */
#include "attach/server.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "port/fork.h"

/* Turns come at the first interval while clients are asking, and otherwise at the second. */
#define BUSY_INTERVAL FM_MS(1)
#define QUIET_INTERVAL FM_MS(5)
#define QUIET_AFTER FM_MS(50)

#define TURN_BUDGET FM_US(40)   /* no further client is served after this */
#define CYCLE_MARGIN FM_US(200) /* a turn does not begin this close to a cycle */
#define LONGEST_POSTPONEMENT FM_MS(5)
#define GAP_PATIENCE FM_MS(2) /* then the end of a cycle will do, however near the next one is */
#define HELLO_LIMIT FM_SECONDS(2)
#define BLOCKED_LIMIT FM_SECONDS(30)

enum {
    SOCKET_BUFFER = 1 << 20 /* the kernel grants what net.core.wmem_max allows */
};

void server_adopt(struct attach_server *server, int fd, pid_t process)
{
    size_t slot = 0;
    while (slot < ATTACH_CLIENTS && server->clients[slot].phase != CLIENT_FREE) {
        slot++;
    }
    if (slot == ATTACH_CLIENTS) {
        char message[MESSAGE_SIZE];
        text_format(message, sizeof message, "it already has %d clients", ATTACH_CLIENTS);
        turn_away(fd, FM_ERR_BUSY, message);
        return;
    }
    (void)setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){SOCKET_BUFFER}, sizeof(int));
    fork_keep_from_children(fd);
    fm_time now = fm_master_now(server->master);
    server->clients[slot] = (struct client){
        .server = server,
        .phase = CLIENT_ACCEPTED,
        .fd = fd,
        .process = process,
        .heard = now,
        .outbox = {.bytes = server->buffers + (slot + 1) * ATTACH_MESSAGE_MAX,
                   .capacity = ATTACH_MESSAGE_MAX},
        .send_by = FM_NEVER,
        .blocked_since = FM_NEVER,
    };
    server->last_request = now;
    server->master->events.cycles_wanted = true;
    task_advance(&server->turn_task, now + BUSY_INTERVAL);
}

static void drop(struct client *client)
{
    if (client->asked != NULL) {
        (void)operations_cancel(client->asked, client->request);
    }
    forces_end(client->server, client);
    streams_forget(client);
    fork_close(client->fd);
    *client = (struct client){.phase = CLIENT_FREE};
}

static void take_request(struct client *client)
{
    uint8_t *inbox = client->server->buffers;
    ssize_t length = recv(client->fd, inbox, ATTACH_MESSAGE_MAX, MSG_DONTWAIT | MSG_TRUNC);
    if (length < 0 && (errno == EAGAIN || errno == EINTR)) {
        return;
    }
    client->is_broken |= length <= 0 || length > ATTACH_MESSAGE_MAX ||
                         !request_serve(client, &(struct reader){inbox, (size_t)length, false});
}

static bool is_being_answered(const struct client *client)
{
    return client->phase == CLIENT_DESCRIBING || client->phase == CLIENT_REPORTING;
}

/* At most one request, one part of an answer and two sends. */
static void serve(struct client *client, bool has_request, fm_time now)
{
    bool has_work = has_request || is_being_answered(client);
    if ((!has_work && now < client->send_by) || !outbox_send(client) || !has_work) {
        return;
    }
    client->server->last_request = now;
    if (!is_being_answered(client)) {
        take_request(client);
    }
    if (is_being_answered(client)) {
        request_continue(client);
    }
    (void)outbox_send(client);
}

static bool must_go(const struct client *client, int events, fm_time now)
{
    return client->is_broken || (events & (POLLHUP | POLLERR | POLLNVAL)) != 0 ||
           (client->phase == CLIENT_ACCEPTED && (events & POLLIN) == 0 &&
            now - client->heard > HELLO_LIMIT) ||
           now >= time_after(client->blocked_since, BLOCKED_LIMIT);
}

static void poll_sockets(const struct attach_server *server, struct pollfd fds[ATTACH_CLIENTS + 1])
{
    for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
        const struct client *client = &server->clients[i];
        fds[i] = (struct pollfd){
            .fd = client->phase != CLIENT_FREE ? client->fd : -1,
            .events = client->blocked_since != FM_NEVER ? POLLOUT : POLLIN,
        };
    }
    fds[ATTACH_CLIENTS] = (struct pollfd){.fd = server->listener, .events = POLLIN};
    (void)poll(fds, ATTACH_CLIENTS + 1, 0);
}

static void take_turn(struct attach_server *server, fm_time now)
{
    struct pollfd fds[ATTACH_CLIENTS + 1];
    poll_sockets(server, fds);
    forces_end(server, NULL);
    for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
        struct client *client = &server->clients[i];
        if (client->phase != CLIENT_FREE && must_go(client, fds[i].revents, now)) {
            drop(client);
        }
    }
    for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
        size_t slot = server->next_client;
        struct client *client = &server->clients[slot];
        server->next_client = (slot + 1) % ATTACH_CLIENTS;
        if (client->phase == CLIENT_FREE ||
            (client->blocked_since != FM_NEVER && fds[slot].revents == 0)) {
            continue;
        }
        serve(client, (fds[slot].revents & POLLIN) != 0, now);
        if (fm_master_now(server->master) - now >= TURN_BUDGET) {
            break;
        }
    }
    if (fds[ATTACH_CLIENTS].revents != 0) {
        server->last_request = now;
        listener_accept(server);
    }
}

/* A slow scan is under way most of the time, and loses nothing by a turn in its midst. */
static bool cycle_is_at_hand(const fm_network *network, fm_time now)
{
    if (!network->backend->starts_cycles || network->phase != NETWORK_OPEN) {
        return false;
    }
    if (network_host_clocked(network)) {
        return network->master->exchanging;
    }
    return network->cycle.running ? network->expected_cycle < LONGEST_POSTPONEMENT
                                  : fm_network_next_cycle(network) < now + CYCLE_MARGIN;
}

static const fm_network *fastest_at_hand(const fm_master *master, fm_time now)
{
    const fm_network *fastest = NULL;
    for (size_t i = 0; i < master->networks.count; i++) {
        const fm_network *network = master->networks.items[i];
        if (cycle_is_at_hand(network, now) &&
            (fastest == NULL || network->expected_cycle < fastest->expected_cycle)) {
            fastest = network;
        }
    }
    return fastest;
}

static bool has_clients(const struct attach_server *server)
{
    for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
        if (server->clients[i].phase != CLIENT_FREE) {
            return true;
        }
    }
    return false;
}

static void on_turn(struct task *task, fm_time due)
{
    (void)due;
    struct attach_server *server = CONTAINER_OF(task, struct attach_server, turn_task);
    fm_master *master = server->master;
    fm_time now = fm_master_now(master);
    if (server->awaited == NULL) {
        server->awaited_since = now;
    }
    bool can_wait = now - server->awaited_since < GAP_PATIENCE;
    server->awaited = can_wait ? fastest_at_hand(master, now) : NULL;
    if (server->awaited != NULL) {
        master->events.cycles_wanted = true;
        task_schedule(task, server->awaited_since + LONGEST_POSTPONEMENT);
        return;
    }
    take_turn(server, now);
    bool is_busy = now - server->last_request < QUIET_AFTER;
    master->events.cycles_wanted = has_clients(server);
    if (is_busy || has_clients(server)) {
        task_schedule(task, fm_master_now(master) + (is_busy ? BUSY_INTERVAL : QUIET_INTERVAL));
    } else {
        listener_await(server);
    }
}

void attach_cycle(fm_network *network)
{
    struct attach_server *server = network->master->server;
    if (server == NULL) {
        return;
    }
    streams_put_cycle(server, network);
    fm_time now = fm_master_now(network->master);
    fm_time soon = now + time_min(network->expected_cycle, BUSY_INTERVAL);
    bool is_nearly_due = network->backend->starts_cycles && server->turn_task.due <= soon;
    if (server->awaited != NULL ? server->awaited == network : is_nearly_due) {
        task_advance(&server->turn_task, now);
    }
}

void attach_event(fm_master *master, const fm_event *event)
{
    if (master->server == NULL) {
        return;
    }
    streams_put_event(master->server, event);
    if (event->kind == FM_EVENT_STOPPED) {
        attach_stop(master);
    }
}

/* Starting and stopping. */

static bool index_plant(struct attach_server *server)
{
    const fm_master *master = server->master;
    server->served_networks = calloc(master->networks.count + 1, sizeof *server->served_networks);
    bool allocated = server->served_networks != NULL;
    for (size_t i = 0; allocated && i < master->networks.count; i++) {
        const fm_network *network = master->networks.items[i];
        server->served_networks[i].first_device = server->devices.count;
        for (size_t j = 0; allocated && j < network->devices.count; j++) {
            allocated = list_append(&server->devices, network->devices.items[j]);
        }
    }
    server->served_devices = calloc(server->devices.count + 1, sizeof *server->served_devices);
    allocated = allocated && server->served_devices != NULL;
    bool may_force = master->keys.attach == FM_ATTACH_WRITE;
    for (size_t i = 0; allocated && may_force && i < server->devices.count; i++) {
        allocated = force_allocate(&server->served_devices[i].force,
                                   fm_device_output_size(server->devices.items[i]));
    }
    return allocated;
}

/* The declarations are final, so their records are made once and only copied for each client. */
static bool describe_plant(struct attach_server *server)
{
    struct writer measure = {.capacity = SIZE_MAX};
    mirror_write_description(&measure, server->master);
    server->description.capacity = measure.length;
    server->description.bytes = malloc(measure.length + 1);
    mirror_write_description(&server->description, server->master);
    return server->description.bytes != NULL;
}

fm_status attach_start(fm_master *master)
{
    attach_stop(master); /* in case a full queue has lost the event that ended the last run */
    if (master->keys.attach == FM_ATTACH_OFF || master->plays_devices) {
        return FM_OK;
    }
    struct attach_server *server = calloc(1, sizeof *server);
    if (server == NULL) {
        return master_fail(master, FM_ERR_NO_MEMORY, "out of memory");
    }
    master->server = server;
    server->master = master;
    server->started = fm_master_now(master);
    server->generation = fork_generation();
    server->listener = -1;
    /* The outboxes of clients that never come are never touched, and cost no resident memory. */
    server->buffers = malloc((size_t)(ATTACH_CLIENTS + 1) * ATTACH_MESSAGE_MAX);
    if (listener_init(server) != FM_OK || server->buffers == NULL || !index_plant(server) ||
        !describe_plant(server) ||
        task_init(&server->turn_task, &master->scheduler, on_turn) != FM_OK) {
        attach_stop(master);
        return master_fail(master, FM_ERR_NO_MEMORY, "out of memory");
    }
    listener_open(server);
    return FM_OK;
}

static void close_sockets(struct attach_server *server)
{
    listener_close(server);
    for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
        if (server->clients[i].phase != CLIENT_FREE) {
            (void)outbox_send(&server->clients[i]);
            drop(&server->clients[i]);
        }
    }
}

void attach_check_fork(fm_master *master)
{
    struct attach_server *server = master->server;
    if (server != NULL && server->generation != fork_generation()) {
        server->generation = fork_generation();
        close_sockets(server);
        server->has_warned = true; /* the parent may hold the name for a moment longer */
        listener_open(server);
    }
}

void attach_stop(fm_master *master)
{
    struct attach_server *server = master->server;
    if (server == NULL) {
        return;
    }
    close_sockets(server);
    for (size_t i = 0; server->served_devices != NULL && i < server->devices.count; i++) {
        free(server->served_devices[i].force.values);
    }
    task_free(&server->turn_task);
    task_free(&server->listen_task);
    list_free(&server->devices);
    free(server->served_devices);
    free(server->served_networks);
    free(server->description.bytes);
    free(server->buffers);
    free(server);
    master->server = NULL;
    master->events.cycles_wanted = false;
}
