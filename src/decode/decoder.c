/* Offers each captured packet to the backends' decoders. */
#include "decode/decoder.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/backend.h"
#include "core/decoder.h"
#include "decode/source.h"
#include "decode/summary.h"

enum {
    BUSES = 17, /* the nameless one, and 16 CAN interfaces */
    BACKENDS_MAX = 8,
    TCP_FLOWS = 64,
    TCP_WINDOW = 65536, /* a segment further back than this belongs to a new connection */
};

/* Each interface has states of its own, so that fragments of different buses do not mix. */
struct bus {
    char name[INTERFACE_NAME_SIZE];
    void *states[BACKENDS_MAX];
};

struct tcp_flow {
    struct tcp_position position; /* its sequence is that of the next new byte */
    uint64_t last_used;           /* 0 while unused */
};

struct fm_decoder {
    struct source source;
    struct captured packet;
    struct bus buses[BUSES];
    size_t bus_count;
    struct tcp_flow flows[TCP_FLOWS];

    /* The backend that took the packet, and on a stream the bytes that it has yet to see. */
    const struct backend *backend;
    void *state;
    struct frame rest;

    struct decoded decoded;
    fm_decoded_frame frame;
    struct summary summary;
};

fm_status decoder_open_file(FILE *file, fm_decoder **decoder, struct error *error)
{
    *decoder = NULL;
    fm_decoder *created = calloc(1, sizeof *created);
    if (created == NULL) {
        fclose(file);
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    if (source_open(&created->source, file) != FM_OK) {
        *error = created->source.error;
        free(created);
        return error->status;
    }
    created->bus_count = 1;
    *decoder = created;
    return FM_OK;
}

fm_status fm_decoder_open(const char *path, char *message, size_t message_size,
                          fm_decoder **decoder)
{
    struct error error;
    *decoder = NULL;
    FILE *file = fopen(path, "rbe");
    fm_status status = file == NULL ? error_set(&error, FM_ERR_BAD_FILE, "%s", strerror(errno))
                                    : decoder_open_file(file, decoder, &error);
    if (message_size > 0) {
        message[0] = '\0';
        if (status != FM_OK) {
            text_format(message, message_size, "%s: %s", path, error.message);
        }
    }
    return status;
}

void fm_decoder_close(fm_decoder *decoder)
{
    if (decoder == NULL) {
        return;
    }
    for (size_t bus = 0; bus < decoder->bus_count; bus++) {
        for (size_t backend = 0; backend < BACKENDS_MAX; backend++) {
            free(decoder->buses[bus].states[backend]);
        }
    }
    source_close(&decoder->source);
    free(decoder);
}

static struct bus *bus_named(fm_decoder *decoder, const char name[INTERFACE_NAME_SIZE])
{
    struct bus *bus = decoder->buses;
    for (; bus < decoder->buses + decoder->bus_count; bus++) {
        if (strcmp(bus->name, name) == 0) {
            return bus;
        }
    }
    if (decoder->bus_count == BUSES) {
        return NULL;
    }
    decoder->bus_count++;
    memcpy(bus->name, name, sizeof bus->name);
    return bus;
}

/* The segment's own flow, or else the one that has been quiet longest, emptied. */
static struct tcp_flow *flow_of(fm_decoder *decoder, const struct tcp_position *position)
{
    struct tcp_flow *oldest = decoder->flows;
    for (struct tcp_flow *flow = decoder->flows; flow < decoder->flows + TCP_FLOWS; flow++) {
        if (flow->position.addresses == position->addresses &&
            flow->position.ports == position->ports) {
            return flow;
        }
        oldest = flow->last_used < oldest->last_used ? flow : oldest;
    }
    *oldest = (struct tcp_flow){0};
    return oldest;
}

/* Leaves out the bytes that an earlier segment has brought. False if that is all of them. */
static bool skip_repeated_bytes(fm_decoder *decoder, struct frame *frame)
{
    struct captured *packet = &decoder->packet;
    struct tcp_flow *flow = flow_of(decoder, &packet->tcp);
    uint32_t seen = flow->position.sequence - packet->tcp.sequence;
    if (flow->last_used == 0 || seen > TCP_WINDOW) {
        seen = 0;
    }
    flow->last_used = packet->number;
    if (seen >= frame->length) {
        packet->kind = "tcp_retransmission";
        return false;
    }
    flow->position = packet->tcp;
    flow->position.sequence += (uint32_t)frame->length;
    frame->data += seen;
    frame->length -= seen;
    return true;
}

static void clear(struct decoded *decoded)
{
    *decoded = (struct decoded){.source = NO_NODE, .destination = NO_NODE};
}

/* Has the backend decode the rest, as far as the end of one telegram. False if it takes nothing. */
static bool feed(fm_decoder *decoder)
{
    size_t total = 0;
    size_t used = 0;
    do {
        clear(&decoder->decoded);
        used = decoder->backend->decoder->decode(decoder->state, &decoder->rest, &decoder->decoded);
        total += used;
        used = size_min(used, decoder->rest.length);
        decoder->rest.data += used;
        decoder->rest.length -= used;
    } while (decoder->decoded.kind == NULL && used > 0 && decoder->rest.length > 0);
    return total > 0;
}

static bool offer(fm_decoder *decoder, struct bus *bus, struct reading *reading)
{
    if (reading->medium == MEDIUM_STREAM && !skip_repeated_bytes(decoder, &reading->frame)) {
        return false;
    }
    for (size_t i = 0; i < BACKENDS_MAX && backend_at(i) != NULL; i++) {
        const struct backend *backend = backend_at(i);
        if (backend->medium != reading->medium || backend->decoder == NULL) {
            continue;
        }
        if (bus->states[i] == NULL) {
            bus->states[i] = calloc(1, backend->decoder->state_size + 1); /* never 0 bytes */
        }
        if (bus->states[i] == NULL) {
            error_set(&decoder->source.error, FM_ERR_NO_MEMORY, "out of memory");
            return false;
        }
        decoder->backend = backend;
        decoder->state = bus->states[i];
        decoder->rest = reading->frame;
        if (feed(decoder)) {
            return true;
        }
    }
    return false;
}

static void decode_packet(fm_decoder *decoder)
{
    struct captured *packet = &decoder->packet;
    struct decoded *decoded = &decoder->decoded;
    if (packet->tcp.opens) {
        flow_of(decoder, &packet->tcp)->last_used = 0;
    }
    struct bus *bus = bus_named(decoder, packet->interface);
    if (bus == NULL) {
        packet_describe(packet, "unreadable", "interface %s is one more than the %d allowed",
                        packet->interface, BUSES - 1);
        packet->malformed = true;
        packet->interface[0] = '\0';
    }
    for (size_t i = 0; bus != NULL && i < packet->reading_count; i++) {
        if (offer(decoder, bus, &packet->readings[i])) {
            if (decoded->kind == NULL) {
                decoded->kind = "partial";
                text_format(decoded->text, sizeof decoded->text, "part of a telegram");
            }
            return;
        }
    }
    decoder->backend = NULL;
    clear(decoded);
    decoded->kind = packet->kind;
    decoded->malformed = packet->malformed;
    text_format(decoded->text, sizeof decoded->text, "%s", packet->text);
}

/* A stream's decoder is asked even when no bytes are left, since it may hold another telegram. */
static bool decode_more_of_stream(fm_decoder *decoder)
{
    if (decoder->backend == NULL || decoder->backend->medium != MEDIUM_STREAM) {
        return false;
    }
    feed(decoder);
    return decoder->decoded.kind != NULL;
}

const fm_decoded_frame *fm_decoder_next(fm_decoder *decoder)
{
    struct decoded *decoded = &decoder->decoded;
    const struct captured *packet = &decoder->packet;
    if (!decode_more_of_stream(decoder)) {
        decoder->backend = NULL;
        if (!source_next(&decoder->source, &decoder->packet)) {
            return NULL;
        }
        decode_packet(decoder);
    }
    if (packet->missing > 0) {
        text_append(decoded->text, sizeof decoded->text,
                    " (the capture left out its last %zu bytes; record with -s 0)",
                    packet->missing);
    }
    decoder->frame = (fm_decoded_frame){
        .size = sizeof decoder->frame,
        .number = packet->number,
        .time = packet->time,
        .interface = packet->interface,
        .protocol = decoder->backend != NULL ? decoder->backend->type : "other",
        .kind = decoded->kind,
        .source = decoded->source,
        .destination = decoded->destination,
        .malformed = decoded->malformed,
        .text = decoded->text,
        .deviation = decoded->deviation,
    };
    summary_add(&decoder->summary, &decoder->frame, decoded->starts_cycle);
    return &decoder->frame;
}

fm_status fm_decoder_error(const fm_decoder *decoder, const char **message)
{
    if (message != NULL) {
        *message = decoder->source.error.message;
    }
    return decoder->source.error.status;
}

const fm_decoded_network *fm_decoder_network(const fm_decoder *decoder, size_t index)
{
    const struct summary *summary = &decoder->summary;
    return index < summary->network_count ? &summary->networks[index].view : NULL;
}

const fm_decoded_finding *fm_decoder_finding(const fm_decoder *decoder, size_t index)
{
    const struct summary *summary = &decoder->summary;
    return index < summary->finding_count ? &summary->findings[index].view : NULL;
}
