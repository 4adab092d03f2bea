#include "devicenet/messaging/queue.h"

static struct dn_queued *slot_at(const struct dn_queue *queue, size_t position)
{
    return &queue->slots[(queue->first + position) % queue->capacity];
}

static void count_drop(const struct dn_queue *queue, fm_drop reason)
{
    if (queue->node->stats != NULL) {
        queue->node->stats->drops[reason]++;
    }
}

static void pop(struct dn_queue *queue)
{
    queue->first = (queue->first + 1) % queue->capacity;
    queue->count--;
}

void dn_queue_push(struct dn_queue *queue, struct dn_frame frame, fm_time now)
{
    if (queue->count == queue->capacity) {
        count_drop(queue, FM_DROP_TX_OVERFLOW);
        return;
    }
    *slot_at(queue, queue->count++) = (struct dn_queued){frame, now + DN_QUEUE_PATIENCE};
}

bool dn_queue_send_one(struct dn_queue *queue, fm_time now)
{
    while (queue->count > 0 && slot_at(queue, 0)->expires <= now) {
        count_drop(queue, FM_DROP_TX_EXPIRED);
        pop(queue);
    }
    if (queue->count == 0) {
        return true;
    }
    struct frame frame = dn_frame_view(&slot_at(queue, 0)->frame);
    if (node_send(queue->node, &frame) == SEND_BUSY) {
        return false;
    }
    pop(queue);
    return true;
}
