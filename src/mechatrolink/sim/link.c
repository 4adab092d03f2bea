/* A simulated station's chip: frames, the supervision of their timing, and the watchdog. */
#include <stdlib.h>
#include <string.h>

#include "mechatrolink/sim/simulator.h"

/* In real time master and simulator run on hosts that stall, which no real station would allow. */
#define REAL_TIME_GRACE FM_MS(250)

/* What is assumed until a cycle has been announced or measured. */
#define USUAL_CYCLE FM_MS(1)

enum {
    M3EP_BYTES = 48
};

void *ml_sim_create(struct sim *sim)
{
    struct ml_sim *station = calloc(1, sizeof *station);
    if (station == NULL) {
        return NULL;
    }
    station->sim = sim;
    station->config = sim->device->config;
    station->node = device_target(sim->device);
    station->bytes = ml_sim_is_m3ep(station) ? M3EP_BYTES : station->config->bytes;
    station->backlog_ring.capacity = ML_SIM_BACKLOG;
    station->quirks = (struct ml_sim_quirks){.lag = 1, .busy_periods = 2};
    station->grace = sim->node.task.scheduler->is_virtual ? 0 : REAL_TIME_GRACE;
    station->last_sync = FM_NEVER;
    station->sync_interval = USUAL_CYCLE;
    station->sync_due = FM_NEVER;
    station->response_due = FM_NEVER;
    station->phase = 1;
    station->connection.multiple = 1;
    return station;
}

static fm_time cycle_of(const struct ml_sim *station)
{
    return station->cycle != 0 ? station->cycle : station->sync_interval;
}

static void send(struct ml_sim *station, enum ml_frame_type type, const uint8_t *data,
                 size_t length)
{
    uint8_t bytes[ML_FRAME_MAX];
    struct ml_frame frame = {ML_MASTER, station->node, 0, type, data, length};
    struct frame encoded = {.data = bytes, .length = ml_frame_encode(&frame, bytes)};
    (void)node_send(&station->sim->node, &encoded);
}

static void respond(struct ml_sim *station, fm_time now)
{
    const uint8_t *response = station->responses[station->quirks.lag];
    if (station->quirks.delay == 0 && station->backlog_ring.count == 0) {
        send(station, ML_FRAME_DATA, response, station->bytes);
    } else if (!ring_is_full(&station->backlog_ring)) {
        memcpy(station->backlog[ring_push(&station->backlog_ring)], response, ML_PAYLOAD_MAX);
        station->response_due = time_min(station->response_due, now + station->quirks.delay);
    }
}

static void work_off_backlog(struct ml_sim *station, fm_time now)
{
    send(station, ML_FRAME_DATA, station->backlog[ring_pop(&station->backlog_ring)],
         station->bytes);
    station->response_due =
        station->backlog_ring.count > 0 ? now + station->quirks.delay : FM_NEVER;
}

static void expect_sync(struct ml_sim *station, fm_time now)
{
    station->syncs_missed = 0;
    station->sync_due = now + cycle_of(station) * 3 / 2 + station->grace;
}

static void take_sync(struct ml_sim *station, uint32_t timestamp, fm_time now)
{
    if (timestamp != 0 && timestamp == station->last_timestamp) {
        return; /* the wire has doubled it */
    }
    if (now > station->last_sync) {
        station->sync_interval =
            time_max(time_min(now - station->last_sync, FM_MS(64)), FM_US(125));
    }
    station->last_sync = now;
    station->last_timestamp = timestamp;
    station->syncs++;
    if (station->phase > 1) {
        expect_sync(station, now);
    }
    station->commands_missed = station->commanded ? 0 : station->commands_missed + 1;
    station->commanded = false;
    if (station->commands_missed > 0) {
        station->gaps++;
        ml_sim_raise_comm_alarm(station, station->commands_missed == 1 ? ML_COMM_NO_COMMAND_ONCE
                                                                       : ML_COMM_NO_COMMAND);
    }
}

static void begin_period(struct ml_sim *station, unsigned master_count)
{
    unsigned step = (master_count - station->master_count) & ML_COUNT_MASK;
    if (station->phase == 3 && (step == 0 || step > 1 + station->gaps)) {
        ml_sim_raise_comm_alarm(station, ML_COMM_WATCHDOG);
    }
    station->master_count = master_count;
    station->station_count++;
    station->syncs = 0;
    station->gaps = 0;
    station->busy -= station->busy > 0;
}

static void take_command(struct ml_sim *station, const struct ml_frame *frame, fm_time now)
{
    uint8_t command[ML_PAYLOAD_MAX] = {0};
    memcpy(command, frame->data, size_min(frame->length, station->bytes));
    if (command[ML_AT_CODE] == ML_DISCONNECT) {
        station->phase = 1; /* it carries no watchdog */
    }
    unsigned master_count = ml_master_count(command[ML_AT_WATCHDOG]);
    bool is_new_period =
        master_count != station->master_count || station->syncs >= station->connection.multiple;

    /* A retry finds the same response waiting. */
    if (is_new_period || !station->commanded) {
        memmove(station->responses[1], station->responses[0], ML_SIM_LONGEST_LAG * ML_PAYLOAD_MAX);
    }
    if (is_new_period) {
        begin_period(station, master_count);
    }
    ml_sim_execute(station, command, station->responses[0], now);
    if (is_new_period && ml_sim_is_servo(station)) {
        ml_sim_move_axis(station, cycle_of(station) * station->connection.multiple);
    }
    if (station->phase == 1) {
        station->sync_due = FM_NEVER;
    } else if (station->sync_due == FM_NEVER && station->comm_alarm < ML_FIRST_ALARM) {
        expect_sync(station, now);
    }
}

static void take_start_up(struct ml_sim *station, const struct ml_frame *frame)
{
    static const uint8_t status[ML_STATUS_SIZE] = {0};
    if (frame->type == ML_FRAME_STATUS) {
        send(station, ML_FRAME_STATUS, status, sizeof status);
    } else if (frame->type == ML_FRAME_MEASURE && frame->length == ML_MEASURE_SIZE) {
        send(station, ML_FRAME_MEASURE, frame->data, frame->length);
    } else if (frame->type == ML_FRAME_CYCLE_INFO && frame->length == ML_CYCLE_INFO_SIZE) {
        station->cycle = ml_get_cycle(frame->data);
    }
}

static bool receive(void *engine, const struct frame *bytes, fm_time now)
{
    struct ml_sim *station = engine;
    struct ml_frame frame;
    fm_drop reason = FM_DROP_FOREIGN;
    if (!ml_frame_decode(bytes, &frame, &reason) || frame.source != ML_MASTER) {
        return false;
    }
    fm_time sync_due = station->sync_due;
    if (frame.type == ML_FRAME_SYNC && frame.length >= ML_SYNC_SIZE) {
        take_sync(station, ml_get_timestamp(frame.data), now);
    } else if (frame.destination != station->node) {
        return false;
    } else if (frame.type == ML_FRAME_DATA) {
        if (!station->quirks.frozen) {
            take_command(station, &frame, now);
        }
        station->commanded = true;
        respond(station, now);
    } else if (!station->quirks.data_only) {
        take_start_up(station, &frame);
    }
    return station->sync_due < sync_due || station->response_due != FM_NEVER;
}

static fm_time run(void *engine, fm_time now)
{
    struct ml_sim *station = engine;
    ml_sim_sample_inputs(station, now);
    ml_sim_sense_alarms(station);
    if (now >= station->response_due) {
        work_off_backlog(station, now);
    }
    if (now >= station->sync_due) {
        bool is_first = ++station->syncs_missed == 1;
        station->gaps++;
        station->sync_due = is_first ? now + cycle_of(station) : FM_NEVER;
        ml_sim_raise_comm_alarm(station, is_first ? ML_COMM_NO_SYNC_ONCE : ML_COMM_NO_SYNC);
    }
    return time_min(station->sync_due, station->response_due);
}

/* A station notices a dead link by the frames that it misses. */
static void ignore_signal(void *engine, enum port_signal signal, fm_time now)
{
    (void)engine;
    (void)signal;
    (void)now;
}

const struct engine_ops ml_sim_ops = {
    .receive = receive,
    .signal = ignore_signal,
    .run = run,
    .destroy = free,
};
