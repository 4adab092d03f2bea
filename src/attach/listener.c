/* The listening socket, and who is let in. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "attach/address.h"
#include "attach/server.h"
#include "port/fork.h"

#define LISTEN_RETRY FM_SECONDS(1)

enum {
    BACKLOG = 2 * ATTACH_CLIENTS
};

/* A master must not fail for want of a socket that it can run without. */
static void warn(struct attach_server *server, fm_status status, const char *cause)
{
    char message[MESSAGE_SIZE];
    text_format(message, sizeof message, "no other process can attach to this master: %s", cause);
    if (!server->has_warned) {
        server->has_warned = true;
        fm_event event = {.kind = FM_EVENT_WARNING, .status = status, .message = message};
        events_post(server->master, &event, false);
    }
}

void listener_open(struct attach_server *server)
{
    const fm_master *master = server->master;
    if (master_is_virtual(master)) {
        return;
    }
    if (master->plant_id == 0) {
        warn(server, FM_ERR_BAD_CONFIG, "it has no plant file; name it in fm_master_set_attach()");
        return;
    }
    struct sockaddr_un address;
    socklen_t length = attach_address(master->plant_id, &address);
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    fork_keep_from_children(fd);
    if (fd >= 0 && bind(fd, (struct sockaddr *)&address, length) == 0 && listen(fd, BACKLOG) == 0) {
        server->listener = fd;
        listener_await(server);
        return;
    }
    if (errno == EADDRINUSE) {
        warn(server, FM_ERR_BUSY, "another process serves the same plant file, until that ends");
    } else {
        warn(server, FM_ERR_SYSTEM, strerror(errno));
    }
    fork_close(fd);
    task_schedule(&server->listen_task, fm_master_now(master) + LISTEN_RETRY);
}

void listener_close(struct attach_server *server)
{
    if (server->listener >= 0) {
        watcher_set(&server->connections, -1, 0);
        fork_close(server->listener);
        server->listener = -1;
    }
}

void listener_await(struct attach_server *server)
{
    if (server->listener >= 0) {
        watcher_set(&server->connections, server->listener, EV_READ);
    }
}

void turn_away(int fd, fm_status status, const char *message)
{
    uint8_t bytes[2 * MESSAGE_SIZE];
    struct writer writer = {.bytes = bytes, .capacity = sizeof bytes};
    write_done(&writer, status, message);
    (void)send(fd, bytes, writer.length, MSG_DONTWAIT | MSG_NOSIGNAL);
    (void)close(fd);
}

void listener_accept(struct attach_server *server)
{
    int fd = accept4(server->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        return;
    }
    struct ucred peer;
    if (attach_peer(fd, &peer) && attach_admits(geteuid(), peer.uid)) {
        server_adopt(server, fd, peer.pid);
    } else {
        turn_away(fd, FM_ERR_PERMISSION, "it lets in only its own user and root");
    }
}

static void on_connection(struct watcher *watcher, int events)
{
    (void)events;
    struct attach_server *server = CONTAINER_OF(watcher, struct attach_server, connections);
    watcher_set(watcher, -1, 0);
    task_advance(&server->turn_task, fm_master_now(server->master));
}

static void on_retry(struct task *task, fm_time due)
{
    (void)due;
    listener_open(CONTAINER_OF(task, struct attach_server, listen_task));
}

fm_status listener_init(struct attach_server *server)
{
    watcher_init(&server->connections, &server->master->loop, on_connection);
    return task_init(&server->listen_task, &server->master->scheduler, on_retry);
}
