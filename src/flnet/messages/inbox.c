/* Incoming messages, and the application's part in serving them. */
#include <string.h>

#include "flnet/backend.h"
#include "flnet/engine.h"

static bool needs_answer(const struct flnet_inbox_entry *entry)
{
    return entry->message.code == FM_FLNET_VENDOR && !entry->to_all;
}

static void keep(struct flnet_inbox *inbox, const struct flnet_frame *frame)
{
    struct flnet_inbox_entry *entry = &inbox->entries[ring_push(&inbox->queue)];
    entry->to_all = frame->destination == FM_FLNET_ALL_NODES;
    entry->message.node = frame->source;
    entry->message.code = frame->header.code;
    entry->message.block_address = frame->header.block_address;
    entry->message.length = frame->length;
    memcpy(entry->message.body, frame->data, frame->length);
    inbox->answers_pending += needs_answer(entry);
}

enum flnet_ack_status flnet_inbox_deliver(struct flnet_ring *ring, const struct flnet_frame *frame,
                                          fm_time now)
{
    struct flnet_engine *engine = flnet_engine_of(ring);
    struct flnet_inbox *inbox = &engine->inbox;
    unsigned code = frame->header.code;
    bool to_all = frame->destination == FM_FLNET_ALL_NODES;

    if (!to_all && flnet_client_on_response(&engine->client, frame, now)) {
        return FLNET_ACK_DELIVERED;
    }
    if (!to_all && flnet_is_response(code)) {
        network_drop(engine->network, FM_DROP_UNEXPECTED);
        return FLNET_ACK_DELIVERED;
    }
    if (engine->stopping) {
        return FLNET_ACK_NOT_READY;
    }
    if (ring_is_full(&inbox->queue) ||
        (flnet_is_request(code) && !to_all &&
         flnet_delivery_room(&ring->delivery) <= inbox->answers_pending)) {
        return FLNET_ACK_BUFFER_FULL;
    }
    bool for_us = false;
    enum flnet_ack_status status =
        flnet_serve(ring, &engine->config->services, frame, now, &for_us);
    if (for_us) {
        keep(inbox, frame);
        network_notify(engine->network);
    }
    return status;
}

static void carry_out(fm_network *network, const struct flnet_message *message)
{
    if (message->code == FM_FLNET_RUN || message->code == FM_FLNET_STOP) {
        bool run = message->code == FM_FLNET_RUN;
        network_report(network, FM_OK, "node %u told us to %s", message->node,
                       run ? "run" : "stop");
        fm_master_set_mode(network->master, run ? FM_MODE_RUN : FM_MODE_IDLE);
    } else if (message->code == FM_FLNET_WRITE_PARAMETERS) {
        network_report(network, FM_OK, "node %u rewrote our network parameters", message->node);
    }
}

static void show(fm_network *network, const struct flnet_inbox_entry *entry)
{
    const struct flnet_config *config = network->config;
    char vendor[FM_FLNET_NAME_MAX + 1] = "";
    fm_flnet_message message = {
        .size = sizeof message,
        .network = network,
        .source = entry->message.node,
        .to_all = entry->to_all,
        .code = entry->message.code,
        .address = entry->message.block_address,
        .vendor = vendor,
        .data = entry->message.body,
        .length = entry->message.length,
    };
    if (message.code == FM_FLNET_VENDOR) {
        text_from_wire(vendor, sizeof vendor, message.data, FM_FLNET_NAME_MAX);
        message.subcode = message.data + FM_FLNET_NAME_MAX;
        message.data += FLNET_VENDOR_PREFIX_SIZE;
        message.length -= FLNET_VENDOR_PREFIX_SIZE;
    }
    if (config->on_message != NULL) {
        config->on_message(&message, config->on_message_user);
    }
}

static void answer(struct flnet_engine *engine, enum flnet_result result, const uint8_t *data,
                   size_t size)
{
    const struct flnet_message *message = &engine->inbox.answerable->message;
    engine->inbox.answerable = NULL;
    engine->inbox.answers_pending--;
    flnet_answer_vendor(&engine->ring, message->node, message->body, result, data, size);
}

static void finish_oldest(struct flnet_engine *engine)
{
    if (engine->inbox.answerable != NULL) {
        answer(engine, FLNET_RESULT_UNSUPPORTED, NULL, 0);
    }
    engine->inbox.in_callback = false;
    (void)ring_pop(&engine->inbox.queue);
}

/* A callback may throw or longjmp. Its message is then finished by the next call, not repeated. */
void flnet_inbox_notify(fm_network *network)
{
    struct flnet_engine *engine = network->node.engine;
    if (engine == NULL) {
        return;
    }
    struct flnet_inbox *inbox = &engine->inbox;
    if (inbox->in_callback) {
        finish_oldest(engine);
    }
    while (inbox->queue.count > 0) {
        const struct flnet_inbox_entry *entry = &inbox->entries[ring_at(&inbox->queue, 0)];
        inbox->answerable = needs_answer(entry) ? entry : NULL;
        inbox->in_callback = true;
        network_notify(network);
        carry_out(network, &entry->message);
        show(network, entry);
        finish_oldest(engine);
    }
}

fm_status fm_flnet_answer_vendor(fm_network *network, bool success, const void *data, size_t size)
{
    fm_status status = network_require_engine(network, &flnet_backend);
    if (status != FM_OK) {
        return status;
    }
    struct flnet_engine *engine = network->node.engine;
    if (engine->inbox.answerable == NULL) {
        return network_fail(network, FM_ERR_WRONG_STATE,
                            "no vendor message is waiting; answer once, from its callback");
    }
    if (size > FM_FLNET_MESSAGE_MAX) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "an answer takes at most 1024 bytes, not %zu", size);
    }
    answer(engine, success ? FLNET_RESULT_GOOD : FLNET_RESULT_ERROR, data, size);
    return FM_OK;
}

fm_status fm_flnet_on_message(fm_network *network, fm_flnet_message_fn callback, void *user)
{
    fm_status status = network_require_type(network, &flnet_backend);
    if (status == FM_OK) {
        struct flnet_config *config = network->config;
        config->on_message = callback;
        config->on_message_user = user;
        config->services.vendor_messages = callback != NULL;
    }
    return status;
}

static fm_status withdraw(fm_network *network, fm_flnet_space space, uint32_t address)
{
    struct flnet_services *services = &((struct flnet_config *)network->config)->services;
    for (size_t i = 0; i < services->block_count; i++) {
        if (services->blocks[i].space == space && services->blocks[i].address == address) {
            services->blocks[i] = services->blocks[--services->block_count];
            return FM_OK;
        }
    }
    return network_fail(network, FM_ERR_NOT_FOUND, "no block is served at 0x%X", address);
}

static fm_status serve_block(fm_network *network, const struct flnet_block *block)
{
    struct flnet_services *services = &((struct flnet_config *)network->config)->services;
    if (block->size == 0 || block->size > UINT32_MAX ||
        (block->space == FM_FLNET_WORDS && block->size % 2 != 0) ||
        flnet_block_end(block) - 1 > UINT32_MAX) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "%zu bytes at 0x%X: a block is one or more whole bytes or words, and "
                            "ends by address 0xFFFFFFFF",
                            block->size, block->address);
    }
    for (size_t i = 0; i < services->block_count; i++) {
        const struct flnet_block *other = &services->blocks[i];
        if (other->space == block->space && other->address < flnet_block_end(block) &&
            block->address < flnet_block_end(other)) {
            return network_fail(network, FM_ERR_OUT_OF_RANGE,
                                "the block at 0x%X overlaps the one at 0x%X", block->address,
                                other->address);
        }
    }
    if (services->block_count == FLNET_BLOCKS_MAX) {
        return network_fail(network, FM_ERR_BUSY, "at most %d blocks can be served",
                            FLNET_BLOCKS_MAX);
    }
    services->blocks[services->block_count++] = *block;
    return FM_OK;
}

fm_status fm_flnet_serve(fm_network *network, fm_flnet_space space, uint32_t address, void *memory,
                         size_t size, bool writable)
{
    fm_status status = network_require_type(network, &flnet_backend);
    if (status != FM_OK) {
        return status;
    }
    if (space != FM_FLNET_BYTES && space != FM_FLNET_WORDS) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT, "unknown address space %d", space);
    }
    struct flnet_block block = {space, address, memory, size, writable};
    return memory == NULL ? withdraw(network, space, address) : serve_block(network, &block);
}
