#include "flnet/messages/server.h"

#include <string.h>

#include "flnet/codec/payload.h"
#include "util/bytes.h"

uint64_t flnet_block_end(const struct flnet_block *block)
{
    return (uint64_t)block->address + block->size / (block->space == FM_FLNET_WORDS ? 2 : 1);
}

static const struct flnet_block *find_block(const struct flnet_services *services,
                                            const struct flnet_header *header)
{
    fm_flnet_space space = flnet_block_unit(header->code) == 2 ? FM_FLNET_WORDS : FM_FLNET_BYTES;
    for (size_t i = 0; i < services->block_count; i++) {
        const struct flnet_block *block = &services->blocks[i];
        if (block->space == space && header->block_address >= block->address &&
            (uint64_t)header->block_address + header->block_size <= flnet_block_end(block)) {
            return block;
        }
    }
    return NULL;
}

static bool is_block_write(unsigned code)
{
    return code == FM_FLNET_WRITE_BYTES || code == FM_FLNET_WRITE_WORDS;
}

static enum flnet_refusal transfer_block(const struct flnet_services *services,
                                         const struct flnet_frame *frame,
                                         struct flnet_message *response)
{
    const struct flnet_header *header = &frame->header;
    size_t unit = flnet_block_unit(header->code);
    size_t size = header->block_size * unit;
    response->block_address = header->block_address;
    response->block_size = header->block_size;
    if (size == 0 ||
        size > (services->block_limit != 0 ? services->block_limit : FM_FLNET_MESSAGE_MAX)) {
        return FLNET_REFUSED_VALUE;
    }
    const struct flnet_block *block = find_block(services, header);
    if (block == NULL) {
        return FLNET_REFUSED_ADDRESS;
    }
    uint8_t *memory = block->memory + (header->block_address - block->address) * unit;
    if (!is_block_write(header->code)) {
        memcpy(response->body, memory, size);
        response->length = size;
    } else if (block->writable) {
        memcpy(memory, frame->data, size);
    } else {
        return FLNET_REFUSED_NOT_ALLOWED;
    }
    return FLNET_NOT_REFUSED;
}

static size_t read_parameters(const struct flnet_ring *ring, uint8_t *bytes)
{
    struct flnet_parameters parameters = {
        .names = ring->setup.names,
        .status = ring->status,
        .cycle_last = ring->cycle.last,
        .cycle_max = ring->cycle.max,
        .cycle_min = ring->cycle.min,
    };
    flnet_encode_parameters(&parameters, bytes);
    return FLNET_PARAMETERS_SIZE;
}

/* The application's data has a fixed size, so its ranges can be moved but not resized. */
static enum flnet_refusal write_parameters(struct flnet_ring *ring, const struct flnet_frame *frame,
                                           fm_time now)
{
    const fm_flnet_range *ours = ring->setup.ranges;
    struct flnet_change change;
    if (!flnet_decode_change(frame->data, &change)) {
        return FLNET_REFUSED_VALUE;
    }
    if (change.sets_ranges &&
        (!flnet_ranges_fit(change.ranges) || change.ranges[0].words != ours[0].words ||
         change.ranges[1].words != ours[1].words)) {
        return FLNET_REFUSED_VALUE;
    }
    if (change.sets_name) {
        memcpy(ring->setup.names.node, change.name, sizeof change.name);
    }
    if (change.sets_ranges) {
        flnet_ring_move(ring, change.ranges, now);
    }
    return FLNET_NOT_REFUSED;
}

static size_t read_profile(const struct flnet_ring *ring, uint8_t *bytes)
{
    fm_flnet_profile profile = {
        .version = 1,
        .year = 2026,
        .month = 12,
        .day = 20,
        .category = "COMPUTER",
        .vendor = "Fieldmaster",
    };
    text_from_wire(profile.model, sizeof profile.model, ring->setup.names.model, FM_FLNET_NAME_MAX);
    return flnet_encode_profile(&profile, bytes);
}

/* Returns whether the host must hear of it. */
static bool respond(struct flnet_ring *ring, const struct flnet_services *services,
                    const struct flnet_frame *frame, fm_time now, struct flnet_message *response)
{
    unsigned code = frame->header.code;
    enum flnet_refusal refusal = FLNET_NOT_REFUSED;
    bool changes = is_block_write(code);

    if (flnet_is_block(code) && !(services->lacks_byte_blocks && flnet_block_unit(code) == 1)) {
        refusal = transfer_block(services, frame, response);
    } else if (code == FM_FLNET_READ_PARAMETERS) {
        response->length = read_parameters(ring, response->body);
    } else if (code == FM_FLNET_WRITE_PARAMETERS) {
        refusal = services->parameter_write ? write_parameters(ring, frame, now)
                                            : FLNET_REFUSED_NOT_ALLOWED;
        changes = true;
    } else if (code == FM_FLNET_STOP || code == FM_FLNET_RUN) {
        refusal = services->run_stop ? FLNET_NOT_REFUSED : FLNET_REFUSED_NOT_ALLOWED;
        changes = true;
    } else if (code == FM_FLNET_READ_PROFILE) {
        response->length = read_profile(ring, response->body);
    } else if (code == FM_FLNET_READ_LOG) {
        flnet_log_encode(&ring->log, now, response->body);
        response->length = FM_FLNET_LOG_SIZE;
    } else if (code == FM_FLNET_CLEAR_LOG) {
        flnet_log_clear(&ring->log, now);
    } else if (code == FM_FLNET_ECHO) {
        memcpy(response->body, frame->data, frame->length);
        response->length = frame->length;
    } else {
        response->result = FLNET_RESULT_UNSUPPORTED;
    }

    if (refusal != FLNET_NOT_REFUSED) {
        response->result = FLNET_RESULT_ERROR;
        put_le16(response->body, (uint16_t)refusal);
        response->length = 2;
    }
    return changes && refusal == FLNET_NOT_REFUSED;
}

static bool is_well_formed(const struct flnet_frame *frame)
{
    const struct flnet_header *header = &frame->header;
    if (header->code == FM_FLNET_VENDOR) {
        return frame->length >= FLNET_VENDOR_PREFIX_SIZE;
    }
    if (frame->destination == FM_FLNET_ALL_NODES) {
        return header->code == FM_FLNET_CLEAR_LOG;
    }
    if (is_block_write(header->code)) {
        return frame->length == header->block_size * flnet_block_unit(header->code);
    }
    if (header->code == FM_FLNET_WRITE_PARAMETERS) {
        return frame->length == FLNET_CHANGE_SIZE;
    }
    return flnet_is_request(header->code);
}

void flnet_answer_vendor(struct flnet_ring *ring, unsigned node, const uint8_t *prefix,
                         enum flnet_result result, const uint8_t *data, size_t length)
{
    struct flnet_message *response =
        flnet_delivery_post(&ring->delivery, node, FM_FLNET_VENDOR + FLNET_CODE_RESPONSE_OFFSET);
    if (response == NULL) {
        ring->host->dropped(ring, FM_DROP_TX_OVERFLOW);
        return;
    }
    response->result = (uint8_t)result;
    response->length = FLNET_VENDOR_PREFIX_SIZE + length;
    memcpy(response->body, prefix, FLNET_VENDOR_PREFIX_SIZE);
    if (length > 0) {
        memcpy(response->body + FLNET_VENDOR_PREFIX_SIZE, data, length);
    }
}

enum flnet_ack_status flnet_serve(struct flnet_ring *ring, const struct flnet_services *services,
                                  const struct flnet_frame *frame, fm_time now, bool *for_host)
{
    uint16_t code = frame->header.code;
    *for_host = code <= FLNET_CODE_TRANSPARENT_LAST;
    if (*for_host) {
        return FLNET_ACK_DELIVERED;
    }
    if (!is_well_formed(frame)) {
        return FLNET_ACK_FORMAT_ERROR;
    }
    bool to_all = frame->destination == FM_FLNET_ALL_NODES;
    if (!to_all && flnet_delivery_room(&ring->delivery) == 0) {
        return FLNET_ACK_BUFFER_FULL;
    }

    if (code == FM_FLNET_VENDOR) {
        *for_host = services->vendor_messages;
        if (!*for_host && !to_all) {
            flnet_answer_vendor(ring, frame->source, frame->data, FLNET_RESULT_UNSUPPORTED, NULL,
                                0);
        }
    } else if (to_all) {
        flnet_log_clear(&ring->log, now);
    } else {
        *for_host = respond(
            ring, services, frame, now,
            flnet_delivery_post(&ring->delivery, frame->source, code + FLNET_CODE_RESPONSE_OFFSET));
    }
    return FLNET_ACK_DELIVERED;
}
