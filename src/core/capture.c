#include "core/capture.h"

#include <errno.h>
#include <stdlib.h>

#include "core/master.h"
#include "port/capture_file.h"
#include "util/byte_ring.h"

enum {
    RING_SIZE = 1 << 20
};

struct fm_capture {
    fm_network *network;
    struct capture_file *file;
    fm_time clock_offset;
    _Atomic uint64_t lost;
    struct byte_ring ring; /* of records, each followed by its data */
    uint8_t bytes[RING_SIZE];
};

struct capture_record capture_describe(const struct port *port, const struct frame *frame,
                                       bool outgoing, fm_time now)
{
    struct capture_record record = {
        .time = now,
        .id = frame->id,
        .length = (uint16_t)size_min(frame->length, FRAME_MAX),
        .from_master = outgoing != port->context.simulator,
    };
    if (port->remote_address != 0) {
        record.source = outgoing ? port->local_address : port->remote_address;
        record.destination = outgoing ? port->remote_address : port->local_address;
        record.source_port = outgoing ? port->source_port : port->remote_port;
        record.destination_port = outgoing ? port->remote_port : port->source_port;
        return record;
    }
    uint32_t destination = outgoing ? frame->peer : port->frame_destination;
    bool told = !outgoing && port->frame_destination != 0; /* a virtual wire does not tell */
    record.source = outgoing ? port->local_address : frame->peer;
    record.destination = destination != PEER_ALL ? destination : port->broadcast_address;
    record.source_port = told ? port->frame_source_port : port->source_port;
    return record;
}

void capture_add(fm_capture *capture, const struct port *port, const struct frame *frame,
                 bool outgoing, fm_time now)
{
    capture_put(capture, capture_describe(port, frame, outgoing, now), frame->data);
}

void capture_put(fm_capture *capture, struct capture_record record, const uint8_t *data)
{
    record.time += capture->clock_offset;
    if (!byte_ring_add(&capture->ring, &record, sizeof record, data, record.length)) {
        atomic_fetch_add_explicit(&capture->lost, 1, memory_order_relaxed);
    }
}

void capture_orphan(fm_capture *capture)
{
    capture->network = NULL;
}

fm_status fm_capture_open(fm_network *network, const char *path, fm_capture **capture)
{
    *capture = NULL;
    if (network->node.capture != NULL) {
        return network_fail(network, FM_ERR_BUSY, "it is already being recorded");
    }
    fm_capture *opened = calloc(1, sizeof *opened);
    if (opened == NULL) {
        return network_fail(network, FM_ERR_NO_MEMORY, "out of memory");
    }
    struct error error;
    if (capture_file_open(path, network->backend->medium, &opened->file, &error) != FM_OK) {
        free(opened);
        return network_fail(network, error.status, "%s", error.message);
    }
    opened->network = network;
    opened->ring.bytes = opened->bytes;
    opened->ring.capacity = RING_SIZE;
    opened->clock_offset = clock_calendar() - fm_master_now(network->master);
    network->node.capture = opened;
    *capture = opened;
    return FM_OK;
}

fm_status fm_capture_flush(fm_capture *capture)
{
    for (size_t left = byte_ring_used(&capture->ring); left > 0;) {
        struct capture_record record;
        uint8_t data[FRAME_MAX];
        byte_ring_peek(&capture->ring, &record, sizeof record);
        byte_ring_remove(&capture->ring, sizeof record);
        byte_ring_peek(&capture->ring, data, record.length);
        byte_ring_remove(&capture->ring, record.length);
        left -= sizeof record + record.length;
        capture_file_write(capture->file, &record, data);
    }
    errno = capture_file_flush(capture->file);
    return errno == 0 ? FM_OK : FM_ERR_SYSTEM;
}

uint64_t fm_capture_lost(const fm_capture *capture)
{
    return atomic_load_explicit(&capture->lost, memory_order_relaxed);
}

static bool capture_is_inherited(const fm_capture *capture)
{
    return capture->network != NULL && loop_is_inherited(&capture->network->master->loop);
}

fm_status fm_capture_close(fm_capture *capture)
{
    /* A forked child would write its copy of the ring into the parent's file. */
    if (capture == NULL || capture_is_inherited(capture)) {
        return FM_OK;
    }
    if (capture->network != NULL) {
        capture->network->node.capture = NULL;
    }
    fm_status status = fm_capture_flush(capture);
    int number = errno;
    capture_file_close(capture->file);
    free(capture);
    errno = number;
    return status;
}
