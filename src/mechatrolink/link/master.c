#include "mechatrolink/link/master.h"

#include <stdlib.h>

#include "mechatrolink/servo/axis_group.h"

/* A spell of slow responses on a busy host is over before so many cycles. */
enum {
    SHORT_CYCLES_TO_REPORT = 100
};

void *ml_master_create(fm_network *network)
{
    struct ml_master *master = calloc(1, sizeof *master);
    if (master == NULL || !ml_table_init(master)) {
        free(master);
        return NULL;
    }
    master->network = network;
    master->config = network->config;
    master->custom_link = ml_has_custom_link(network);
    master->schedule.cycle = master->config->cycle;
    return master;
}

static void destroy(void *engine)
{
    ml_table_free(engine);
    free(engine);
}

void ml_master_send(struct ml_master *master, unsigned destination, enum ml_frame_type type,
                    const uint8_t *data, size_t length)
{
    uint8_t bytes[ML_FRAME_MAX];
    struct ml_frame frame = {destination, ML_MASTER, 0, type, data, length};
    struct frame encoded = {.data = bytes, .length = ml_frame_encode(&frame, bytes)};
    /* A frame is never queued: by the next chance to send it, its slot has passed. */
    if (node_send(&master->network->node, &encoded) == SEND_BUSY) {
        network_drop(master->network, FM_DROP_TX_OVERFLOW);
    }
}

/* Planning a round. */

/* Silence is counted in rounds, so that a stalled host does not lose its stations. */
static bool begin_station_cycle(const struct ml_master *master, struct ml_entry *entry)
{
    entry->silence = entry->answered ? 0 : entry->silence + master->span;
    entry->answered = false;
    if (entry->silence >= entry->station.timeout) {
        ml_silence_time_out(master, entry);
    }
    if (entry->station.step != ML_STEP_ABSENT) {
        ml_station_begin_cycle(&entry->station, master->cycle_number, master->started);
    }
    return entry->station.step != ML_STEP_ABSENT;
}

static void report_short_cycle(const struct ml_master *master, fm_time needed)
{
    char texts[3][DURATION_TEXT_SIZE];
    network_set_error(master->network, FM_STATE_ONLINE, FM_ERR_BAD_CYCLE,
                      "the measured round trips need %s a cycle, so cycles of %s are being %s; set "
                      "cycle = %s or longer",
                      text_duration(texts[0], needed),
                      text_duration(texts[1], master->config->cycle),
                      master->schedule.host_clocked ? "overrun" : "skipped",
                      text_duration(texts[2], ml_shortest_cycle(needed)));
}

static void check_fit(struct ml_master *master, fm_time needed)
{
    fm_time cycle = master->config->cycle;
    master->span = time_max((needed + cycle - 1) / cycle, 1) * cycle;
    if (needed > cycle && master->short_cycles < SHORT_CYCLES_TO_REPORT) {
        master->short_cycles++;
    } else if (needed <= cycle && master->short_cycles > 0) {
        master->short_cycles--;
    }
    if (master->short_cycles == SHORT_CYCLES_TO_REPORT && !master->short_cycle_reported) {
        master->short_cycle_reported = true;
        report_short_cycle(master, needed);
    } else if (master->short_cycles == 0 && master->short_cycle_reported) {
        master->short_cycle_reported = false;
        network_set_state(master->network, FM_STATE_ONLINE);
    }
}

static void plan_round(struct ml_master *master, fm_time now)
{
    fm_time needed = 0;
    master->round_size = 0;
    master->round_position = 0;
    master->longest_allowance = 0;

    for (size_t i = 0; i < master->entry_count;) {
        struct ml_entry *entry = master->entries[i];
        if (entry->polled && !begin_station_cycle(master, entry)) {
            ml_table_release(master, entry); /* which may put another entry in this place */
            continue;
        }
        if (entry->polled) {
            fm_time allowance = ml_allowance(&entry->round_trip);
            master->round[master->round_size++] = entry;
            master->longest_allowance = time_max(master->longest_allowance, allowance);
            needed += allowance;
        }
        i++;
    }
    master->first_retry = master->round_size;
    needed += master->config->retries * master->longest_allowance;
    ml_schedule_plan(&master->schedule, needed,
                     (unsigned)master->round_size + master->config->retries, now);
    check_fit(master, needed);
}

/* Running it. */

static void begin_cycle(struct ml_master *master, fm_time now)
{
    struct stats *stats = &master->network->stats;
    master->schedule.host_clocked = network_host_clocked(master->network);
    master->schedule.limit = network_cycle_limit(master->network);
    master->paced = master->tick_due && !master->schedule.host_clocked;
    master->tick_due = false;
    if (master->paced) {
        master->schedule.next = now;
    }
    network_cycle_begin(master->network);
    uint8_t sync[ML_SYNC_SIZE];
    ml_put_timestamp(sync, now);
    ml_master_send(master, ML_BROADCAST, ML_FRAME_SYNC, sync, sizeof sync);

    stats_add_lateness(stats, time_max(now - master->schedule.next, 0));
    stats->overruns += ml_schedule_begin(&master->schedule, now);
    network_expect_cycle(master->network, master->schedule.due + master->config->cycle);
    master->cycle_number++;
    master->started = now;
    master->activity = ML_POLLING;
    ml_silence_watch_port(master, now);
    ml_table_dispatch(master);
    ml_axis_groups_begin_cycle(master->network, master->cycle_number);
    plan_round(master, now);
}

static void poll_next(struct ml_master *master, fm_time now)
{
    struct ml_entry *entry = master->round[master->round_position++];
    struct ml_station *station = &entry->station;
    ml_master_send(master, station->node, ML_FRAME_DATA, ml_station_command(station, now),
                   station->bytes);

    fm_time allowance = ml_master_is_retrying(master) ? master->longest_allowance
                                                      : ml_allowance(&entry->round_trip);
    master->schedule.limit = network_cycle_limit(master->network);
    master->deadline = ml_schedule_slot(&master->schedule, allowance, entry->timed_out, now);
    master->awaited = entry;
    entry->sent_at = now;
    entry->sampled = false;
}

static void time_out(struct ml_master *master, fm_time now)
{
    struct ml_entry *entry = master->awaited;
    master->awaited = NULL;
    if (!entry->polled) {
        ml_search_advance(master, entry, now);
        return;
    }
    entry->timed_out = true;
    entry->unanswered++;
    ml_round_trip_doubt(&entry->round_trip);
    if (master->round_size - master->first_retry < master->config->retries) {
        master->round[master->round_size++] = entry;
    }
}

/* A probe that had no time to be answered would collide with the next cycle. */
static bool probe_in_spare_time(struct ml_master *master, fm_time now)
{
    fm_time end = master->schedule.next - (master->paced ? master->config->cycle / 2 : 0);
    fm_time least = time_min(master->longest_allowance, master->config->cycle / 16);
    return !master->stopping && end - now > least && ml_search_probe(master, end, now);
}

static void finish_stopping(struct ml_master *master)
{
    master->activity = ML_STOPPED;
    network_cycle_abandon(master->network);
    network_stopped(master->network);
}

static void finish_round(struct ml_master *master, fm_time now)
{
    if (master->stopping && master->round_size == 0) {
        finish_stopping(master);
        return;
    }
    master->activity = ML_SPARE_TIME;
    master->network->stats.overruns += ml_schedule_finish(&master->schedule, now);
    network_expect_cycle(master->network, master->schedule.next);
    if (master->paced) {
        master->schedule.next += master->config->cycle / 2;
    }
    ml_axis_groups_end_cycle(master->network);
    network_cycle_done(master->network, now - master->started);
    /* The loop may not run again before the next cycle, whose start then collects the answer. */
    if (master->schedule.host_clocked) {
        (void)probe_in_spare_time(master, now);
    }
}

static void finish_starting(struct ml_master *master, fm_time now)
{
    master->activity = ML_SPARE_TIME;
    master->schedule.next = now;
    master->short_cycles = 0;
    network_expect_cycle(master->network, now);
    master->short_cycle_reported = false;
    network_set_state(master->network, FM_STATE_ONLINE);
}

/*
 * On the host's clock a probe is given up in the host's next call, once that has read the socket.
 * Its own deadline might come up in the same call with the answer still unread.
 */
static fm_time awaited_until(const struct ml_master *master, fm_time now)
{
    if (master->awaited->polled || !network_host_clocked(master->network)) {
        return master->deadline;
    }
    if (!network_cycle_requested(master->network)) {
        return master->deadline + master->config->cycle;
    }
    return master->activity == ML_STARTING ? master->deadline : now;
}

static bool cycle_is_due(const struct ml_master *master, fm_time now)
{
    return network_host_clocked(master->network) ? network_cycle_requested(master->network)
                                                 : now >= master->schedule.next || master->tick_due;
}

/* Does what is due, and returns the next deadline. */
static fm_time advance(struct ml_master *master, fm_time now)
{
    for (;;) {
        if (master->awaited != NULL) {
            fm_time deadline = awaited_until(master, now);
            if (now < deadline) {
                return deadline;
            }
            time_out(master, now);
        }
        switch (master->activity) {
        case ML_STARTING:
            if (master->stopping || !ml_search_is_starting(master) ||
                !ml_search_probe(master, FM_NEVER, now)) {
                finish_starting(master, now);
            }
            break;
        case ML_POLLING:
            if (master->round_position == master->round_size) {
                finish_round(master, now);
                return now; /* the cycle callback comes before the next outputs are taken */
            }
            poll_next(master, now);
            break;
        case ML_SPARE_TIME:
            if (cycle_is_due(master, now)) {
                begin_cycle(master, now);
            } else if (network_host_clocked(master->network)) {
                return FM_NEVER;
            } else if (!probe_in_spare_time(master, now)) {
                return master->schedule.next;
            }
            break;
        default:
            return FM_NEVER;
        }
    }
}

static fm_time run(void *engine, fm_time now)
{
    struct ml_master *master = engine;
    master->wake_at = advance(master, now);
    return master->wake_at;
}

bool ml_master_continue_round(struct ml_master *master, fm_time now)
{
    if (master->round_position == master->round_size ||
        master->round[master->round_position]->timed_out ||
        now >= network_cycle_limit(master->network)) {
        return true;
    }
    poll_next(master, now);
    return master->deadline < master->wake_at;
}

/* The link, the mode and stopping. */

static void lose_link(struct ml_master *master)
{
    master->activity = ML_LINK_DOWN;
    master->awaited = NULL;
    TAILQ_INIT(&master->probing);
    TAILQ_INIT(&master->resting);
    for (size_t i = 0; i < master->entry_count;) {
        struct ml_entry *entry = master->entries[i];
        i += entry->station.device != NULL; /* an undeclared station's place is filled again */
        ml_station_lost(&entry->station, FM_ERR_LINK_DOWN, "the link is down");
        ml_table_release(master, entry);
    }
    if (master->stopping) {
        finish_stopping(master);
    }
}

static void hear_signal(void *engine, enum port_signal signal, fm_time now)
{
    struct ml_master *master = engine;
    (void)now;
    if (signal == PORT_UP && master->activity == ML_LINK_DOWN) {
        master->activity = ML_STARTING;
    } else if (signal == PORT_DOWN && master->activity != ML_STOPPED) {
        lose_link(master);
    }
}

void ml_master_mode_changed(void *engine, fm_mode mode, fm_time now)
{
    struct ml_master *master = engine;
    (void)now;
    if (mode != FM_MODE_IDLE) {
        return;
    }
    const char *reason = fm_master_mode(master->network->master) == FM_MODE_IDLE
                             ? "the master went idle"
                             : "the network was set idle";
    for (size_t i = 0; i < master->entry_count; i++) {
        ml_station_go_idle(&master->entries[i]->station, reason);
    }
}

void ml_master_device_idled(void *engine, fm_device *device, fm_time now)
{
    struct ml_entry *entry = device->binding;
    (void)engine;
    (void)now;
    ml_station_go_idle(&entry->station, "the device was set idle");
}

void ml_master_stop(void *engine, fm_time now)
{
    struct ml_master *master = engine;
    (void)now;
    master->stopping = true;
    if (master->awaited != NULL && !master->awaited->polled) {
        master->awaited = NULL;
    }
    for (size_t i = 0; i < master->entry_count; i++) {
        ml_station_leave(&master->entries[i]->station);
    }
}

const struct engine_ops ml_master_ops = {
    .receive = ml_master_receive,
    .signal = hear_signal,
    .run = run,
    .destroy = destroy,
};
