/*
 * Looking for stations in a cycle's spare time, one probe at a time. A station waits for its turn
 * in the `probing` queue. After a pass through all its probes it spends REST in the `resting`
 * queue.
 *
 *   STATUS --answered--> MEASURE_START --> MEASURE x 3 --> CYCLE_INFO --> DATA --answered--> polled
 *      +------silent--------------------------------------------------------^ +--silent--> resting
 *
 * The link's start-up, the first four, is unconfirmed. So it is attempted but never insisted on: a
 * station is present once it has answered a data frame and been sent the cycle information.
 */
#include "mechatrolink/link/master.h"

/* How long a probe is waited for. An answer that comes later still counts. */
#define PROBE_TIME FM_MS(1)
#define REST FM_MS(20)

/* Stations tend to appear together, so probing slows only some time after the last change. */
#define FAST_PROBING_TIME FM_MS(300)
#define SLOW_PROBE_TIME FM_MS(12)

enum {
    MEASUREMENTS = 3
};

/* The commands of a DATA probe. Both are harmless whatever phase the station is in. */
static const uint8_t probe_codes[] = {ML_DISCONNECT, ML_NOP};

/* An undeclared station may ignore a command of another size than its own. */
static const uint8_t payload_sizes[] = {48, 32, 16, 64};

static size_t sizes_to_try(const struct ml_entry *entry)
{
    return entry->station.device == NULL ? COUNT_OF(payload_sizes) : 1;
}

static enum ml_probe first_probe(const struct ml_master *master)
{
    return master->custom_link ? ML_PROBE_DATA : ML_PROBE_STATUS;
}

void ml_search_begin(struct ml_master *master, struct ml_entry *entry)
{
    entry->search =
        (struct ml_search){.probe = first_probe(master), .since = FM_NEVER, .pass_began = FM_NEVER};
    entry->sampled = true;
    master->has_news = true;
    TAILQ_INSERT_TAIL(&master->probing, entry, queue_link);
}

bool ml_search_is_starting(const struct ml_master *master)
{
    const struct ml_entry *entry = TAILQ_FIRST(&master->probing);
    return entry != NULL && entry->search.probe != ML_PROBE_DATA;
}

static void send_probe(struct ml_master *master, const struct ml_entry *entry, fm_time now)
{
    const struct ml_search *search = &entry->search;
    uint8_t data[ML_PAYLOAD_MAX] = {0};
    enum ml_frame_type type = ML_FRAME_STATUS;
    size_t length = ML_STATUS_SIZE;

    switch (search->probe) {
    case ML_PROBE_STATUS:
        break;
    case ML_PROBE_MEASURE_START:
        type = ML_FRAME_MEASURE_START;
        length = ML_MEASURE_START_SIZE;
        ml_put_measure_start(data, MEASUREMENTS);
        break;
    case ML_PROBE_MEASURE:
        type = ML_FRAME_MEASURE;
        length = ML_MEASURE_SIZE;
        ml_put_timestamp(data, now);
        break;
    case ML_PROBE_CYCLE_INFO:
        type = ML_FRAME_CYCLE_INFO;
        length = ML_CYCLE_INFO_SIZE;
        ml_put_cycle_info(data, master->config->cycle,
                          time_max(master->longest_allowance, ml_allowance(&entry->round_trip)) /
                              2);
        break;
    case ML_PROBE_DATA:
        type = ML_FRAME_DATA;
        length = entry->station.device != NULL
                     ? entry->station.bytes
                     : payload_sizes[search->repeats % sizes_to_try(entry)];
        data[ML_AT_CODE] = probe_codes[search->repeats / sizes_to_try(entry)];
        break;
    }
    ml_master_send(master, entry->station.node, type, data, length);
}

static void report_silence(const struct ml_master *master, struct ml_entry *entry)
{
    struct ml_station *station = &entry->station;
    struct ml_search *search = &entry->search;
    char seen[MESSAGE_SIZE];
    char cause[MESSAGE_SIZE];
    bool explained = ml_silence_explain(master, entry, search->pass_began, seen);

    /* The error with which it was lost is kept, unless the probes have shown something else. */
    if (station->error.status != FM_OK && station->error.status != FM_ERR_LINK_DOWN &&
        !search->answered_status && explained == entry->explained) {
        return;
    }
    entry->explained = explained;
    if (explained) {
        text_format(cause, sizeof cause, "no response: %s", seen);
    } else if (search->answered_status) {
        text_format(cause, sizeof cause,
                    "it answers status frames but no command; check its payload size (bytes)");
    } else {
        text_format(cause, sizeof cause, "no response; check its power, cable and address%s%s",
                    station->device != NULL ? ", and its payload size (bytes)" : "",
                    ml_silence_remark(master, search->pass_began));
    }
    ml_station_lost(station, FM_ERR_NO_RESPONSE, cause);
}

/* Puts a station back in the probing queue, or gives up an undeclared one that never answered. */
static void end_rest(struct ml_master *master, struct ml_entry *entry, fm_time now)
{
    struct ml_search *search = &entry->search;
    struct ml_station *station = &entry->station;
    TAILQ_REMOVE(&master->resting, entry, queue_link);

    if (search->payload_size == 0 && now - search->since >= station->timeout) {
        report_silence(master, entry);
        if (station->device == NULL) {
            ml_table_release(master, entry);
            return;
        }
    }
    /* A status frame that was answered too late has not led to the link's start-up yet. */
    search->answered_status = search->answered_status && !search->informed;
    search->informed = false;
    search->pass_began = FM_NEVER;
    search->probe = first_probe(master);
    TAILQ_INSERT_TAIL(&master->probing, entry, queue_link);
}

/* How long a probe is waited for, which also sets their pace; or 0 if none is due yet. */
static fm_time pace(struct ml_master *master, fm_time now)
{
    if (master->has_news || master->activity == ML_STARTING) {
        master->has_news = false;
        master->fast_probing_until = now + master->config->timeout + FAST_PROBING_TIME;
    }
    if (now < master->fast_probing_until) {
        return PROBE_TIME;
    }
    if (now < master->next_probe) {
        return 0;
    }
    master->next_probe = now + SLOW_PROBE_TIME;
    return SLOW_PROBE_TIME;
}

bool ml_search_probe(struct ml_master *master, fm_time limit, fm_time now)
{
    struct ml_entry *entry = TAILQ_FIRST(&master->resting);
    while (entry != NULL && entry->search.resume_at <= now) {
        end_rest(master, entry, now);
        entry = TAILQ_FIRST(&master->resting);
    }
    entry = TAILQ_FIRST(&master->probing);
    fm_time probe_time = entry != NULL ? pace(master, now) : 0;
    if (probe_time == 0) {
        return false;
    }
    enum ml_probe probe = entry->search.probe;
    bool has_answer = probe != ML_PROBE_MEASURE_START && probe != ML_PROBE_CYCLE_INFO;
    fm_time patience = 2 * ml_allowance(&entry->round_trip);
    if (has_answer || patience == 0) {
        patience = time_max(patience, probe_time);
    }
    if (probe == ML_PROBE_MEASURE || probe == ML_PROBE_DATA || probe == ML_PROBE_STATUS) {
        entry->sent_at = now;
        entry->sampled = false;
    }
    entry->search.since = time_min(entry->search.since, now);
    entry->search.pass_began = time_min(entry->search.pass_began, now);
    send_probe(master, entry, now);
    master->awaited = entry;
    master->deadline = time_min(now + patience, limit);
    return true;
}

bool ml_search_hear(struct ml_entry *entry, const struct ml_frame *frame, fm_time arrival)
{
    struct ml_search *search = &entry->search;
    if (search->since == FM_NEVER) {
        return false;
    }
    if (!entry->sampled || entry->round_trip.samples == 0) {
        ml_round_trip_add(&entry->round_trip, arrival - entry->sent_at);
        entry->sampled = true;
    }
    if (frame->type == ML_FRAME_DATA) {
        search->payload_size = frame->length;
        return search->probe == ML_PROBE_DATA;
    }
    search->answered_status |= frame->type == ML_FRAME_STATUS;
    return search->probe != ML_PROBE_DATA;
}

static void go_on_to(struct ml_search *search, enum ml_probe probe)
{
    search->probe = probe;
    search->repeats = 0;
}

static void choose_next_probe(struct ml_search *search)
{
    bool answers_data = search->payload_size != 0;
    switch (search->probe) {
    case ML_PROBE_STATUS:
        go_on_to(search, search->answered_status ? ML_PROBE_MEASURE_START
                         : answers_data          ? ML_PROBE_CYCLE_INFO
                                                 : ML_PROBE_DATA);
        break;
    case ML_PROBE_MEASURE_START:
        go_on_to(search, ML_PROBE_MEASURE);
        break;
    case ML_PROBE_MEASURE:
        if (++search->repeats == MEASUREMENTS) {
            go_on_to(search, ML_PROBE_CYCLE_INFO);
        }
        break;
    case ML_PROBE_CYCLE_INFO:
        search->informed = true;
        go_on_to(search, ML_PROBE_DATA);
        break;
    case ML_PROBE_DATA:
        if (answers_data) {
            go_on_to(search, ML_PROBE_STATUS); /* it may have been plugged in since the last */
        } else {
            search->repeats++;
        }
        break;
    }
}

void ml_search_advance(struct ml_master *master, struct ml_entry *entry, fm_time now)
{
    struct ml_search *search = &entry->search;
    TAILQ_REMOVE(&master->probing, entry, queue_link);
    choose_next_probe(search);

    if (search->payload_size != 0 && (search->informed || master->custom_link)) {
        entry->polled = true;
        entry->answered = true;
        entry->timed_out = false;
        ml_station_found(&entry->station, search->payload_size);
    } else if (search->probe != ML_PROBE_DATA) {
        TAILQ_INSERT_HEAD(&master->probing, entry,
                          queue_link); /* its start-up is not interrupted */
    } else if (search->repeats < COUNT_OF(probe_codes) * sizes_to_try(entry)) {
        TAILQ_INSERT_TAIL(&master->probing, entry, queue_link);
    } else {
        search->repeats = 0;
        search->resume_at = now + REST;
        TAILQ_INSERT_TAIL(&master->resting, entry, queue_link);
    }
}
