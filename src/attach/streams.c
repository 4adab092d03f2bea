/* What clients are sent unasked. In the cycle it is only copied into their outboxes. */
#include "attach/server.h"
#include "core/capture.h"

/* Takes one client out of the set, or returns NULL if it is empty. */
static struct client *next_of(struct attach_server *server, client_set *set)
{
    if (*set == 0) {
        return NULL;
    }
    struct client *client = &server->clients[__builtin_ctz(*set)];
    *set &= (client_set)(*set - 1);
    return client;
}

void streams_put_event(struct attach_server *server, const fm_event *event)
{
    for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
        struct client *client = &server->clients[i];
        if (client->phase != CLIENT_READY && client->phase != CLIENT_REPORTING) {
            continue;
        }
        struct writer *outbox = &client->outbox;
        size_t mark = outbox->length;
        write_begin(outbox, RECORD_EVENT);
        write_number(outbox, event->time);
        write_number(outbox, event->kind);
        write_number(outbox, list_find(&server->master->networks, event->network));
        write_number(outbox, list_find(&server->devices, event->device));
        write_number(outbox, event->state);
        write_number(outbox, event->status);
        write_text(outbox, event->message);
        write_end(outbox);
        outbox_keep_or_count(client, mark, LOST_EVENTS);
    }
}

void streams_follow(struct client *client, size_t device)
{
    struct attach_server *server = client->server;
    const fm_network *network = fm_device_network(server->devices.items[device]);
    struct served_network *served =
        &server->served_networks[list_find(&server->master->networks, network)];
    if (served->followers == 0) {
        served->cycles = network->stats.cycles;
    }
    served->followers |= client_bit(client);
    server->served_devices[device].followers |= client_bit(client);
}

static void put_cycle(struct client *client, const fm_network *network, size_t index)
{
    const struct attach_server *server = client->server;
    struct writer *outbox = &client->outbox;
    size_t mark = outbox->length;
    for (size_t i = 0; i < network->devices.count; i++) {
        size_t device = server->served_networks[index].first_device + i;
        if ((server->served_devices[device].followers & client_bit(client)) != 0) {
            mirror_write_device(outbox, network->devices.items[i], device);
        }
    }
    write_begin(outbox, RECORD_CYCLE);
    write_number(outbox, fm_master_now(server->master));
    write_number(outbox, (int64_t)index);
    write_end(outbox);
    outbox_keep_or_count(client, mark, LOST_CYCLES);
}

void streams_put_cycle(struct attach_server *server, fm_network *network)
{
    size_t index = (size_t)list_find(&server->master->networks, network);
    struct served_network *served = &server->served_networks[index];
    /* After a stall, several rotations of a ring can end before the callbacks are made. */
    uint64_t cycles = network->stats.cycles;
    uint64_t unseen = cycles > served->cycles ? cycles - served->cycles - 1 : 0;
    served->cycles = cycles;
    client_set set = served->followers;
    for (struct client *client = NULL; (client = next_of(server, &set)) != NULL;) {
        outbox_count(client, LOST_CYCLES, unseen);
        put_cycle(client, network, index);
    }
}

static void on_frame(struct node *node, const struct frame *frame, bool outgoing, fm_time time)
{
    const fm_network *network = CONTAINER_OF(node, fm_network, node);
    struct attach_server *server = network->master->server;
    size_t index = (size_t)list_find(&network->master->networks, network);
    struct capture_record record = capture_describe(node->port, frame, outgoing, time);
    client_set set = server->served_networks[index].capturers;
    for (struct client *client = NULL; (client = next_of(server, &set)) != NULL;) {
        size_t mark = client->outbox.length;
        mirror_write_frame(&client->outbox, index, &record, frame->data);
        outbox_keep_or_count(client, mark, LOST_FRAMES);
    }
}

void streams_capture(struct client *client, size_t network)
{
    client->server->served_networks[network].capturers |= client_bit(client);
    fm_master_network(client->server->master, network)->node.tap = on_frame;
}

void streams_forget(const struct client *client)
{
    const struct attach_server *server = client->server;
    client_set others = (client_set)~client_bit(client);
    for (size_t i = 0; i < server->devices.count; i++) {
        server->served_devices[i].followers &= others;
    }
    for (size_t i = 0; i < server->master->networks.count; i++) {
        struct served_network *served = &server->served_networks[i];
        served->followers &= others;
        served->capturers &= others;
        if (served->capturers == 0) {
            fm_master_network(server->master, i)->node.tap = NULL;
        }
    }
}
