/* What waits to be sent to one client. */
#include <errno.h>
#include <sys/socket.h>

#include "attach/server.h"

/* Events, cycles and frames are gathered for this long, which saves system calls. */
#define GATHERING_TIME FM_MS(10)

enum {
    STREAM_ROOM = ATTACH_MESSAGE_MAX / 2,
    SMALL_FIELDS = 256, /* room for the numbers of one answer, and for LOSSES */
};

static fm_time now_of(const struct client *client)
{
    return fm_master_now(client->server->master);
}

static void put_losses(struct client *client)
{
    struct writer *outbox = &client->outbox;
    if (client->losses_untold && outbox->length + SMALL_FIELDS <= outbox->capacity) {
        client->losses_untold = false;
        write_begin(outbox, RECORD_LOSSES);
        for (size_t i = 0; i < LOSS_KINDS; i++) {
            write_number(outbox, (int64_t)client->lost[i]);
        }
        write_end(outbox);
    }
}

bool outbox_send(struct client *client)
{
    struct writer *outbox = &client->outbox;
    if (client->blocked_since == FM_NEVER) {
        put_losses(client);
    }
    client->is_broken |= outbox->overflowed;
    if (client->is_broken) {
        return false;
    }
    if (outbox->length > 0 &&
        send(client->fd, outbox->bytes, outbox->length, MSG_DONTWAIT | MSG_NOSIGNAL) < 0) {
        client->is_broken = errno != EAGAIN && errno != ENOBUFS && errno != EINTR;
        client->blocked_since = time_min(client->blocked_since, now_of(client));
        outbox_hurry(client);
        return false;
    }
    writer_rewind(outbox, 0);
    client->send_by = client->losses_untold ? 0 : FM_NEVER;
    client->blocked_since = FM_NEVER;
    return true;
}

void outbox_hurry(struct client *client)
{
    client->send_by = 0;
}

void outbox_put_done(struct client *client, fm_status status, const char *message)
{
    write_done(&client->outbox, status, message);
    outbox_hurry(client);
}

bool outbox_make_room(struct client *client, size_t length)
{
    const struct writer *outbox = &client->outbox;
    if (outbox->length + length + SMALL_FIELDS > outbox->capacity && !outbox_send(client)) {
        client->is_broken = true;
    }
    outbox_hurry(client);
    return !client->is_broken;
}

void outbox_count(struct client *client, enum loss kind, uint64_t count)
{
    client->lost[kind] += count;
    client->losses_untold |= count > 0;
}

void outbox_keep_or_count(struct client *client, size_t mark, enum loss kind)
{
    struct writer *outbox = &client->outbox;
    if (outbox->overflowed || (mark > 0 && outbox->length > STREAM_ROOM)) {
        writer_rewind(outbox, mark);
        outbox_count(client, kind, 1);
    }
    if (outbox->length > STREAM_ROOM / 4) {
        outbox_hurry(client);
        client->server->last_request = now_of(client); /* which keeps the turns frequent */
    } else if (client->send_by == FM_NEVER) {
        client->send_by = now_of(client) + GATHERING_TIME;
    }
}
