#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "lock.h"

struct fmpy_inbox {
    pthread_mutex_t lock;
    fmpy_record *first;
    fmpy_record *last;
    size_t count;
    size_t capacity;
    size_t lost;
    int descriptor;
    _Atomic unsigned references;
};

fmpy_inbox *fmpy_inbox_create(size_t capacity)
{
    int descriptor = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (descriptor < 0) {
        return NULL;
    }
    fmpy_inbox *inbox = calloc(1, sizeof *inbox);
    if (inbox == NULL) {
        (void)close(descriptor);
        errno = ENOMEM;
        return NULL;
    }
    inheriting_mutex_init(&inbox->lock);
    inbox->capacity = capacity;
    inbox->descriptor = descriptor;
    inbox->references = 1;
    return inbox;
}

void fmpy_inbox_retain(fmpy_inbox *inbox)
{
    inbox->references++;
}

static fmpy_record *pop(fmpy_inbox *inbox)
{
    fmpy_record *record = inbox->first;
    if (record != NULL) {
        inbox->first = record->next;
        inbox->count--;
    }
    return record;
}

void fmpy_inbox_release(fmpy_inbox *inbox)
{
    if (--inbox->references > 0) {
        return;
    }
    while (inbox->first != NULL) {
        free(pop(inbox));
    }
    (void)close(inbox->descriptor);
    pthread_mutex_destroy(&inbox->lock);
    free(inbox);
}

int fmpy_inbox_descriptor(const fmpy_inbox *inbox)
{
    return inbox->descriptor;
}

fmpy_record *fmpy_inbox_take(fmpy_inbox *inbox)
{
    pthread_mutex_lock(&inbox->lock);
    fmpy_record *record = pop(inbox);
    if (inbox->count == 0) {
        eventfd_t ignored = 0;
        (void)eventfd_read(inbox->descriptor, &ignored);
    }
    pthread_mutex_unlock(&inbox->lock);
    return record;
}

size_t fmpy_inbox_take_lost(fmpy_inbox *inbox)
{
    pthread_mutex_lock(&inbox->lock);
    size_t lost = inbox->lost;
    inbox->lost = 0;
    pthread_mutex_unlock(&inbox->lock);
    return lost;
}

void fmpy_free(void *memory)
{
    free(memory);
}

/* NULL stands for a record that there was no memory for. */
static void push(fmpy_inbox *inbox, fmpy_record *record)
{
    pthread_mutex_lock(&inbox->lock);
    if (record == NULL) {
        inbox->lost++;
    } else {
        if (inbox->count == inbox->capacity) {
            free(pop(inbox));
            inbox->lost++;
        }
        *(inbox->count++ == 0 ? &inbox->first : &inbox->last->next) = record;
        inbox->last = record;
    }
    (void)eventfd_write(inbox->descriptor, 1);
    pthread_mutex_unlock(&inbox->lock);
}

/* Gives a record with `extra` bytes of room behind it, at *room. */
static fmpy_record *create_record(fmpy_record_kind kind, size_t extra, uint8_t **room)
{
    fmpy_record *record = calloc(1, sizeof *record + extra);
    if (record != NULL) {
        record->kind = kind;
        *room = (uint8_t *)(record + 1);
    }
    return record;
}

static const void *keep(uint8_t **room, const void *data, size_t size)
{
    uint8_t *copy = *room;
    if (size > 0) {
        memcpy(copy, data, size);
    }
    *room += size;
    return copy;
}

static size_t text_size(const char *text)
{
    return strlen(text) + 1;
}

static const char *keep_text(uint8_t **room, const char *text)
{
    return keep(room, text, text_size(text));
}

void fmpy_on_reply(const fm_reply *reply, void *inbox)
{
    uint8_t *room = NULL;
    size_t extra =
        reply->length + text_size(reply->message) + text_size(reply->text) + text_size(reply->json);
    fmpy_record *record = create_record(FMPY_REPLY, extra, &room);
    if (record != NULL) {
        record->reply = *reply;
        record->reply.data = keep(&room, reply->data, reply->length);
        record->reply.message = keep_text(&room, reply->message);
        record->reply.text = keep_text(&room, reply->text);
        record->reply.json = keep_text(&room, reply->json);
    }
    push(inbox, record);
    fmpy_inbox_release(inbox);
}

void fmpy_on_finding(const fm_finding *finding, void *inbox)
{
    uint8_t *room = NULL;
    size_t extra = text_size(finding->json) + text_size(finding->plant) + text_size(finding->text);
    fmpy_record *record = create_record(FMPY_FINDING, extra, &room);
    if (record != NULL) {
        record->finding = *finding;
        record->finding.json = keep_text(&room, finding->json);
        record->finding.plant = keep_text(&room, finding->plant);
        record->finding.text = keep_text(&room, finding->text);
    }
    push(inbox, record);
}

void fmpy_on_event(const fm_event *event, void *inbox)
{
    uint8_t *room = NULL;
    fmpy_record *record = create_record(FMPY_EVENT, text_size(event->message), &room);
    if (record != NULL) {
        record->event = *event;
        record->event.message = keep_text(&room, event->message);
    }
    push(inbox, record);
}

void fmpy_on_message(const fm_flnet_message *message, void *inbox)
{
    uint8_t *room = NULL;
    size_t extra = message->length + text_size(message->vendor) + FM_FLNET_SUBCODE_SIZE;
    fmpy_record *record = create_record(FMPY_MESSAGE, extra, &room);
    if (record != NULL) {
        record->message = *message;
        record->message.data = keep(&room, message->data, message->length);
        record->message.vendor = keep_text(&room, message->vendor);
        if (message->subcode != NULL) {
            record->message.subcode = keep(&room, message->subcode, FM_FLNET_SUBCODE_SIZE);
        }
    }
    push(inbox, record);
}
