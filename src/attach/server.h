/*
 * The master's side of attaching.
 *
 * No client can wake the loop, as their sockets are not watched. While any is connected, a task
 * takes a *turn* about once a millisecond: it polls them all, and serves them in rotation until a
 * small budget of time is spent. A turn that is nearly due when a cycle ends is taken then, and one
 * that would meet a cycle waits for that cycle's end. So the cost is the same whether clients are
 * polite or flood, and it is paid as long before the next cycle as can be.
 *
 * A client's states, which its turns drive:
 *
 *     accepted --HELLO--> describing --> ready <--> reporting state
 *         |                   |            |              |
 *         +--- junk, a hang-up, 2 s without HELLO, or 30 s without reading --> dropped
 *
 * All that a client is sent goes through its outbox, which is one message long. Its next request
 * is read only once that is empty, so one that does not read is not served. Events, cycles and
 * frames may fill half of the outbox; beyond that they are left out and counted.
 */
#ifndef FM_ATTACH_SERVER_H
#define FM_ATTACH_SERVER_H

#include <sys/types.h>

#include "attach/mirror.h"

enum client_phase {
    CLIENT_FREE,
    CLIENT_ACCEPTED,
    CLIENT_DESCRIBING,
    CLIENT_READY,
    CLIENT_REPORTING,
};

enum loss {
    LOST_EVENTS,
    LOST_CYCLES,
    LOST_FRAMES,
    LOSS_KINDS,
};

/* Sets of clients have a bit for each. */
typedef uint16_t client_set;
_Static_assert(ATTACH_CLIENTS <= 16, "a client_set has a bit for each client");

struct client {
    struct attach_server *server;
    enum client_phase phase;
    int fd;
    pid_t process;
    size_t cursor;  /* how far it has been described or reported to */
    fm_time heard;  /* when it sent its latest request, or was accepted */
    bool is_broken; /* it is dropped in the next turn */

    struct writer outbox;
    fm_time send_by;       /* FM_NEVER while the outbox is empty */
    fm_time blocked_since; /* FM_NEVER unless its socket is full */
    uint64_t lost[LOSS_KINDS];
    bool losses_untold;

    fm_network *asked; /* where its item or discovery is under way, or NULL */
    fm_request_id request;
};

struct served_network {
    size_t first_device;
    uint64_t cycles; /* as of the latest that was followed */
    client_set followers;
    client_set capturers;
};

struct served_device {
    client_set followers;
    struct output_force force; /* allocated only if attach = write */
    struct client *forcer;
    fm_time force_ends; /* by its lifetime */
};

struct attach_server {
    fm_master *master;
    fm_time started;
    unsigned generation; /* the fork_generation() of the sockets */
    int listener;
    struct watcher connections; /* on the listener, only while there are no turns */
    struct task listen_task;
    bool has_warned;

    struct task turn_task;
    const fm_network *awaited; /* the turn waits for the end of its cycle */
    fm_time awaited_since;
    size_t next_client;
    fm_time last_request;
    struct client clients[ATTACH_CLIENTS];

    struct list devices; /* of fm_device, in the order of the description */
    struct served_device *served_devices;
    struct served_network *served_networks;
    size_t force_count;
    struct writer description;
    uint8_t *buffers; /* the inbox, and then each client's outbox */
};

static inline client_set client_bit(const struct client *client)
{
    return (client_set)(1U << (client - client->server->clients));
}

/* server.c */

/* Takes a connected socket, of a peer that is allowed in. It is closed if there is no room. */
void server_adopt(struct attach_server *server, int fd, pid_t process);

/* listener.c */

fm_status listener_init(struct attach_server *server);
void listener_open(struct attach_server *server);
void listener_close(struct attach_server *server);

/* Accepts one connection, or turns it away. */
void listener_accept(struct attach_server *server);

/* Has the next connection start the turns again. */
void listener_await(struct attach_server *server);

/* Tells the peer why, and closes the socket. */
void turn_away(int fd, fm_status status, const char *message);

/* outbox.c */

/* Sends the outbox without waiting. False if it is not empty afterwards. */
bool outbox_send(struct client *client);

/* Has what the outbox holds sent in the client's next turn. */
void outbox_hurry(struct client *client);
void outbox_put_done(struct client *client, fm_status status, const char *message);

/*
 * Makes room for an answer that must not be left out, whose texts and data have that many bytes.
 * If there is none the client is broken, and this returns false.
 */
bool outbox_make_room(struct client *client, size_t length);

/* Ends what was written from `mark` on: it is kept, or else taken back and counted as lost. */
void outbox_keep_or_count(struct client *client, size_t mark, enum loss kind);
void outbox_count(struct client *client, enum loss kind, uint64_t count);

/* requests.c */

/* Carries out one message. False if it is junk. */
bool request_serve(struct client *client, struct reader *message);

/* Adds the next part of a description or a report of state to the empty outbox. */
void request_continue(struct client *client);

/* streams.c: events, followed cycles and captured frames. */

void streams_follow(struct client *client, size_t device);
void streams_capture(struct client *client, size_t network);
void streams_put_event(struct attach_server *server, const fm_event *event);
void streams_put_cycle(struct attach_server *server, fm_network *network);
void streams_forget(const struct client *client);

/* forces.c */

/* A mask without any bit ends the force. Ends is when it does so by itself, or FM_NEVER. */
fm_status force_set(struct client *client, size_t device, const uint8_t *values,
                    const uint8_t *mask, fm_time ends, struct error *error);

/* Extends the client's forces from its `heard`. */
void forces_renew(const struct client *client);

/* Removes those whose time is up, and all of a client that has gone unless that is NULL. */
void forces_end(struct attach_server *server, const struct client *gone);

#endif
