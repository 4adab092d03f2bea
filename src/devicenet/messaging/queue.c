#include "devicenet/messaging/queue.h"

static void count_drop(const struct dn_queue *queue, fm_drop reason)
{
    if (queue->node->stats != NULL) {
        queue->node->stats->drops[reason]++;
    }
}

uint64_t dn_queue_push(struct dn_queue *queue, struct dn_frame frame, fm_time now)
{
    if (ring_is_full(&queue->ring)) {
        count_drop(queue, FM_DROP_TX_OVERFLOW);
        return 0;
    }
    queue->slots[ring_push(&queue->ring)] =
        (struct dn_queued){frame, now + DN_QUEUE_PATIENCE, false};
    return ++queue->pushed;
}

static uint64_t oldest_serial(const struct dn_queue *queue)
{
    return queue->pushed - queue->ring.count + 1;
}

bool dn_queue_holds(const struct dn_queue *queue, uint64_t serial)
{
    return serial >= oldest_serial(queue);
}

void dn_queue_withdraw(struct dn_queue *queue, uint64_t serial)
{
    if (dn_queue_holds(queue, serial)) {
        queue->slots[ring_at(&queue->ring, (size_t)(serial - oldest_serial(queue)))].withdrawn =
            true;
    }
}

void dn_queue_withdraw_id(struct dn_queue *queue, uint16_t id)
{
    for (size_t i = 0; i < queue->ring.count; i++) {
        struct dn_queued *queued = &queue->slots[ring_at(&queue->ring, i)];
        queued->withdrawn |= queued->frame.id == id;
    }
}

bool dn_queue_send_one(struct dn_queue *queue, fm_time now)
{
    while (queue->ring.count > 0) {
        const struct dn_queued *oldest = &queue->slots[ring_at(&queue->ring, 0)];
        struct frame frame = dn_frame_view(&oldest->frame);
        bool is_wanted = !oldest->withdrawn && now < oldest->expires;
        if (is_wanted && node_send(queue->node, &frame) == SEND_BUSY) {
            return false;
        }
        if (!is_wanted && !oldest->withdrawn) {
            count_drop(queue, FM_DROP_TX_EXPIRED);
        }
        ring_pop(&queue->ring);
        if (is_wanted) {
            break;
        }
    }
    return true;
}
