/* What the master makes of each frame that comes in. */
#include "mechatrolink/link/master.h"

/* A response that was read later than this after it came has waited for a loop that was away. */
#define LONGEST_WAKE_UP FM_US(100)

/* Notes a dropped frame, for the statistics and for explaining a station's silence. */
static bool drop(const struct ml_master *master, struct ml_drop *record, fm_drop reason)
{
    network_drop(master->network, reason);
    if (record != NULL) {
        *record = (struct ml_drop){true, reason, master->network->node.now};
    }
    return false;
}

/* Late responses are what makes a slow station's allowance grow until it fits. */
static void sample_round_trip(struct ml_entry *entry, bool is_awaited, bool is_expected,
                              fm_time now)
{
    bool may_be_older = !is_expected || !entry->station.counters.follows;
    if (entry->sampled) {
        return;
    }
    if (entry->timed_out && (!is_awaited || may_be_older)) {
        ml_round_trip_add_late(&entry->round_trip,
                               is_expected && !is_awaited ? now - entry->sent_at : FM_NEVER);
        entry->sampled = true;
    } else if (is_awaited && is_expected) {
        ml_round_trip_add(&entry->round_trip, now - entry->sent_at);
        entry->sampled = true;
    }
}

/* On the host's clock the round ends early, and a response still counts until the next begins. */
static bool may_still_respond(const struct ml_master *master, const struct ml_entry *entry)
{
    return master->schedule.host_clocked && master->activity == ML_SPARE_TIME && !entry->answered;
}

static bool receive_response(struct ml_master *master, struct ml_entry *entry,
                             const struct ml_frame *frame, fm_time now)
{
    fm_time arrival = node_arrival(&master->network->node);
    bool is_awaited = master->awaited == entry;
    bool is_expected = ml_station_expects(&entry->station, frame->data,
                                          is_awaited && !ml_master_is_retrying(master));

    sample_round_trip(entry, is_awaited, is_expected, time_min(now, arrival + LONGEST_WAKE_UP));
    if (!is_expected || !(is_awaited || may_still_respond(master, entry))) {
        return drop(master, &entry->dropped, entry->timed_out ? FM_DROP_LATE : FM_DROP_DUPLICATE);
    }
    if (is_awaited) {
        master->awaited = NULL;
    }
    entry->answered = true;
    entry->timed_out = false;
    ml_station_respond(&entry->station, frame->data, frame->length);
    return !is_awaited || ml_master_continue_round(master, now);
}

static bool receive_probe_answer(struct ml_master *master, struct ml_entry *entry,
                                 const struct ml_frame *frame, fm_time now)
{
    master->has_news = true;
    if (!ml_search_hear(entry, frame, node_arrival(&master->network->node)) ||
        master->awaited != entry) {
        return drop(master, NULL, FM_DROP_LATE);
    }
    master->awaited = NULL;
    ml_search_advance(master, entry, now);
    return true;
}

bool ml_master_receive(void *engine, const struct frame *bytes, fm_time now)
{
    struct ml_master *master = engine;
    struct ml_frame frame = {0};
    fm_drop reason = FM_DROP_FOREIGN;
    if (!ml_frame_decode(bytes, &frame, &reason)) {
        struct ml_entry *sender = ml_table_find(master, frame.source);
        return drop(master,
                    reason == FM_DROP_FOREIGN ? &master->foreign
                    : sender != NULL          ? &sender->dropped
                                              : &master->unreadable,
                    reason);
    }
    if (master->custom_link && frame.type == ML_FRAME_SYNC) {
        master->tick_due = true;
        return true;
    }
    struct ml_entry *entry = ml_table_find(master, frame.source);
    if (entry == NULL || frame.destination != ML_MASTER || frame.type == ML_FRAME_MESSAGE) {
        return drop(master, entry != NULL ? &entry->dropped : NULL, FM_DROP_UNEXPECTED);
    }
    /* Common commands do not fit in 8 bytes, but a declared station can be told so. */
    if (frame.type == ML_FRAME_DATA &&
        (!ml_is_payload_size(frame.length) ||
         (entry->station.device == NULL && frame.length <= ML_AT_VALUE))) {
        return drop(master, &entry->dropped, FM_DROP_MALFORMED);
    }
    if (!entry->polled) {
        return receive_probe_answer(master, entry, &frame, now);
    }
    if (frame.type != ML_FRAME_DATA) {
        return drop(master, &entry->dropped, FM_DROP_UNEXPECTED);
    }
    return receive_response(master, entry, &frame, now);
}
