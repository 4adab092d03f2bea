/* Carrying out what a client asks. Its bytes are untrusted. */
#include <limits.h>
#include <string.h>

#include "attach/server.h"
#include "util/bytes.h"

enum {
    PART_SIZE = 8192, /* a long answer stops for this turn once it has passed so many bytes */
    DESCRIPTION_PART_SIZE = 32768,      /* which is only copied */
    CLIENT_OPERATIONS = OPERATIONS / 2, /* on one network; the rest are the application's */
};

/* Answers that take several turns. */

static void continue_description(struct client *client)
{
    const struct writer *description = &client->server->description;
    struct writer *outbox = &client->outbox;
    size_t end = client->cursor;
    while (end < description->length && end - client->cursor < DESCRIPTION_PART_SIZE) {
        end += get_le32(description->bytes + end);
    }
    memcpy(outbox->bytes + outbox->length, description->bytes + client->cursor,
           end - client->cursor);
    outbox->length += end - client->cursor;
    client->cursor = end;
    if (end == description->length) {
        client->phase = CLIENT_READY;
    }
}

static void continue_report(struct client *client)
{
    const struct attach_server *server = client->server;
    const struct list *networks = &server->master->networks;
    size_t end = networks->count + server->devices.count;
    for (; client->cursor < end && client->outbox.length < PART_SIZE; client->cursor++) {
        if (client->cursor < networks->count) {
            mirror_write_network(&client->outbox, networks->items[client->cursor], client->cursor);
        } else {
            size_t device = client->cursor - networks->count;
            mirror_write_device(&client->outbox, server->devices.items[device], device);
        }
    }
    if (client->cursor == end) {
        mirror_write_master(&client->outbox, server->master);
        client->phase = CLIENT_READY;
    }
}

void request_continue(struct client *client)
{
    if (client->phase == CLIENT_DESCRIBING) {
        continue_description(client);
    } else {
        continue_report(client);
    }
    if (client->phase == CLIENT_READY) {
        outbox_put_done(client, FM_OK, "");
    }
}

static bool greet(struct client *client, struct reader *request)
{
    if (read_number(request) != ATTACH_VERSION) {
        char message[MESSAGE_SIZE];
        text_format(message, sizeof message,
                    "it speaks version %d of the protocol; use the command of release %s",
                    ATTACH_VERSION, fm_version());
        outbox_put_done(client, FM_ERR_VERSION_MISMATCH, message);
        (void)outbox_send(client);
        return false;
    }
    write_begin(&client->outbox, RECORD_WELCOME);
    write_number(&client->outbox, client->server->master->keys.attach);
    write_number(&client->outbox, client->server->started);
    write_end(&client->outbox);
    client->phase = CLIENT_DESCRIBING;
    return true;
}

/* Items and discovery. */

static void on_finding(const fm_finding *finding, void *user)
{
    struct client *client = user;
    if (outbox_make_room(client,
                         strlen(finding->json) + strlen(finding->plant) + strlen(finding->text))) {
        write_begin(&client->outbox, RECORD_FINDING);
        write_number(&client->outbox, finding->is_device);
        write_number(&client->outbox, finding->address);
        write_text(&client->outbox, finding->json);
        write_text(&client->outbox, finding->plant);
        write_text(&client->outbox, finding->text);
        write_end(&client->outbox);
    }
}

static void on_reply(const fm_reply *reply, void *user)
{
    struct client *client = user;
    if (client->asked == NULL || client->request != reply->id) {
        return; /* the client that asked has been dropped */
    }
    client->asked = NULL;
    if (outbox_make_room(client, reply->length + strlen(reply->message) + strlen(reply->text) +
                                     strlen(reply->json))) {
        write_begin(&client->outbox, RECORD_REPLY);
        write_number(&client->outbox, reply->status);
        write_number(&client->outbox, reply->code);
        write_bytes(&client->outbox, reply->data, reply->length);
        write_text(&client->outbox, reply->message);
        write_text(&client->outbox, reply->text);
        write_text(&client->outbox, reply->json);
        write_end(&client->outbox);
    }
}

/* A request that waited out a stall of the master has been given up by whoever sent it. */
static fm_status permit_acting(const struct client *client, struct error *error)
{
    const fm_master *master = client->server->master;
    if (master->keys.attach != FM_ATTACH_WRITE) {
        return error_set(error, FM_ERR_PERMISSION,
                         "it has attach = read, so nothing can be changed through it; that needs "
                         "attach = write in its [master] section");
    }
    if (fm_master_now(master) - client->heard >= ATTACH_SILENCE_LIMIT) {
        return error_set(error, FM_ERR_TIMEOUT, "it got the request too late to act on it");
    }
    return FM_OK;
}

static fm_status permit_asking(const struct client *client, const fm_network *network,
                               struct error *error)
{
    size_t open = 0;
    for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
        open += client->server->clients[i].asked == network;
    }
    if (client->asked != NULL || open >= CLIENT_OPERATIONS) {
        return error_set(error, FM_ERR_BUSY, "it is busy with other requests on %s", network->name);
    }
    return FM_OK;
}

struct question {
    uint32_t type;
    fm_network *network;
    fm_time timeout;
    unsigned address;
    const char *item;
    const char *value;
};

static fm_status put_question(struct client *client, const struct question *question)
{
    fm_network *network = question->network;
    if (question->type == REQUEST_DISCOVER) {
        return fm_network_discover(network, on_finding, question->timeout, on_reply, client,
                                   &client->request);
    }
    if (question->type == REQUEST_READ) {
        return fm_item_read(network, question->address, question->item, question->timeout, on_reply,
                            client, &client->request);
    }
    fm_status status = fm_item_write(network, question->address, question->item, question->value,
                                     question->timeout, on_reply, client, &client->request);
    if (status == FM_OK) {
        network_report(network, FM_OK, "process %ld writes %.100s = %.100s at address %u",
                       (long)client->process, question->item, question->value, question->address);
    }
    return status;
}

static void ask(struct client *client, uint32_t type, struct reader *request, struct error *error)
{
    fm_master *master = client->server->master;
    struct question question = {.type = type};
    question.network = read_member(request, &master->networks, false);
    question.timeout = read_time(request);
    if (type != REQUEST_DISCOVER) {
        question.address = (unsigned)read_within(request, 0, UINT_MAX);
        question.item = read_text(request);
        question.value = type == REQUEST_WRITE ? read_text(request) : NULL;
    }
    if (request->failed || (type == REQUEST_WRITE && permit_acting(client, error) != FM_OK) ||
        permit_asking(client, question.network, error) != FM_OK) {
        return;
    }
    /* A client's mistake is not the application's latest error. master_fail() writes no more. */
    char kept[2 * MESSAGE_SIZE];
    memcpy(kept, master->error, sizeof kept);
    fm_status status = put_question(client, &question);
    if (status == FM_OK) {
        client->asked = question.network;
    } else {
        error_set(error, status, "%s", master->error);
        memcpy(master->error, kept, sizeof kept);
    }
}

/* The rest. */

static size_t read_place(struct reader *request, const struct list *list)
{
    return (size_t)read_within(request, 0, (int64_t)list->count - 1);
}

static void force(struct client *client, struct reader *request, struct error *error)
{
    const struct list *devices = &client->server->devices;
    size_t device = read_place(request, devices);
    fm_time lifetime = read_time(request);
    size_t size = 0;
    size_t mask_size = 0;
    const uint8_t *values = read_bytes(request, &size);
    const uint8_t *mask = read_bytes(request, &mask_size);
    request->failed = request->failed || mask_size != size ||
                      (size != 0 && size != fm_device_output_size(devices->items[device]));
    if (!request->failed && permit_acting(client, error) == FM_OK) {
        (void)force_set(client, device, values, size != 0 ? mask : NULL,
                        lifetime != 0 ? client->heard + lifetime : FM_NEVER, error);
    }
}

static void subscribe(struct client *client, uint32_t type, struct reader *request)
{
    const struct attach_server *server = client->server;
    bool follows = type == REQUEST_FOLLOW;
    size_t place = read_place(request, follows ? &server->devices : &server->master->networks);
    if (!request->failed) {
        (follows ? streams_follow : streams_capture)(client, place);
    }
}

static bool answer(struct client *client, uint32_t type, struct reader *request)
{
    struct error error = {.status = FM_OK};
    switch (type) {
    case REQUEST_KEEP_ALIVE:
        return true;
    case REQUEST_STATE:
        client->phase = CLIENT_REPORTING;
        return true;
    case REQUEST_FOLLOW:
    case REQUEST_CAPTURE:
        subscribe(client, type, request);
        break;
    case REQUEST_READ:
    case REQUEST_WRITE:
    case REQUEST_DISCOVER:
        ask(client, type, request, &error);
        break;
    case REQUEST_FORCE:
        force(client, request, &error);
        break;
    default:
        error_set(&error, FM_ERR_UNSUPPORTED, "its release, %s, lacks that request", fm_version());
    }
    outbox_put_done(client, error.status, error.message);
    return !request->failed;
}

bool request_serve(struct client *client, struct reader *message)
{
    uint32_t type = 0;
    struct reader request;
    if (!read_record(message, &type, &request) || message->left != 0) {
        return false;
    }
    /*
     * A request is dated by when it was sent, not read. Otherwise those that queued up during a
     * stall of the master would renew the forces of a client that has since died.
     */
    client->heard = time_min(read_time(&request), fm_master_now(client->server->master));
    if (request.failed || (type == REQUEST_HELLO) != (client->phase == CLIENT_ACCEPTED)) {
        return false;
    }
    client->cursor = 0;
    forces_renew(client);
    return type == REQUEST_HELLO ? greet(client, &request) : answer(client, type, &request);
}
