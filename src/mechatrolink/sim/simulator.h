/*
 * A simulated MECHATROLINK-III station: an Algo M3EP unit as its manual describes it, or a generic
 * station of any profile, which with the servo profile has an axis that moves.
 */
#ifndef FM_MECHATROLINK_SIM_SIMULATOR_H
#define FM_MECHATROLINK_SIM_SIMULATOR_H

#include "mechatrolink/codec/servo_codec.h"
#include "mechatrolink/config.h"
#include "mechatrolink/sim/motor.h"
#include "sim/sim.h"
#include "util/ring.h"

enum {
    ML_SIM_LONGEST_LAG = 4,
    ML_SIM_BACKLOG = 32,
    ML_SIM_PARAMETERS = 96,
    ML_SIM_MEMORY_SIZE = 256,
    ML_SIM_POINTS = 32,
};

/* Ways in which real stations differ, for tests. */
struct ml_sim_quirks {
    unsigned lag;          /* by how many cycles a response trails its command */
    unsigned busy_periods; /* for which a slow command holds CMDRDY low */
    fm_time delay;         /* that each response takes, as in a slow program */
    bool data_only;        /* it ignores the link's start-up */
    bool frozen;           /* its firmware has stopped, and the chip repeats the last response */
};

struct ml_sim_parameter {
    fm_mechatrolink_store store;
    uint16_t number;
    uint32_t value;
};

struct ml_sim_filter {
    uint32_t raw;
    uint32_t passed;
    fm_time changed[ML_SIM_POINTS];
};

struct ml_sim_servo {
    struct ml_motor motor;
    bool on;
    bool brake_released;
    bool sensor_off;
    bool homed;
    double origin; /* the motor position that is reported as 0 */

    uint32_t control; /* the latest SVCMD_CTRL */
    uint8_t motion;   /* the command being run, or 0 */
    unsigned motion_id;
    bool seeks_switch;
    bool seeks_latch;
    bool blocked; /* an overtravel switch has stopped that motion */

    uint32_t switches; /* SVCMD_IO inputs */
    bool latched[ML_LATCHES];
    double latch_positions[ML_LATCHES];
};

struct ml_sim {
    struct sim *sim;
    const struct ml_device_config *config;
    unsigned node;
    size_t bytes;
    struct ml_sim_quirks quirks;

    /* The link. */
    fm_time cycle; /* as the master has announced it, or 0 */
    fm_time grace; /* how late a synchronous frame may be */
    fm_time last_sync;
    fm_time sync_interval;
    uint32_t last_timestamp;
    fm_time sync_due; /* FM_NEVER while it is not supervised */
    unsigned syncs_missed;
    unsigned commands_missed;
    unsigned gaps;  /* frames missed in this communication cycle */
    unsigned syncs; /* since it began */
    bool commanded; /* since the latest synchronous frame */
    unsigned master_count;
    unsigned station_count;
    uint8_t responses[ML_SIM_LONGEST_LAG + 1][ML_PAYLOAD_MAX]; /* the newest first */

    /* Responses that wait for quirks.delay, one after another. */
    uint8_t backlog[ML_SIM_BACKLOG][ML_PAYLOAD_MAX];
    struct ring backlog_ring;
    fm_time response_due;

    /* The command layer. */
    unsigned phase;
    struct ml_connection connection;
    uint8_t command[ML_PAYLOAD_MAX]; /* the one being run */
    unsigned busy;
    unsigned comm_alarm;
    uint16_t device_alarm;   /* a code, or 0 */
    uint16_t device_warning; /* likewise */
    bool warning_has_cause;
    bool clear_bit;

    struct ml_sim_parameter parameters[ML_SIM_PARAMETERS];
    size_t parameter_count;
    unsigned parameter_writes;
    uint8_t memory[ML_SIM_MEMORY_SIZE];

    struct ml_sim_filter filter;
    struct ml_sim_servo servo;
};

/* One command in progress. The response starts out as zeros. */
struct ml_sim_exchange {
    const uint8_t *command;
    uint8_t *response;
    size_t size;    /* of what a common command may use */
    bool is_repeat; /* its effects have already happened */
    fm_time now;
};

static inline bool ml_sim_is_m3ep(const struct ml_sim *station)
{
    return station->config->sim_model != ML_MODEL_GENERIC;
}

static inline bool ml_sim_is_servo(const struct ml_sim *station)
{
    return station->config->profile == ML_PROFILE_SERVO;
}

/* link.c */
extern const struct engine_ops ml_sim_ops;
void *ml_sim_create(struct sim *sim);

/* Functions that run a command return its CMD_ALM. */

/* commands.c */
void ml_sim_execute(struct ml_sim *station, const uint8_t *command, uint8_t *response, fm_time now);
unsigned ml_sim_run_common(struct ml_sim *station, const struct ml_sim_exchange *exchange);
void ml_sim_raise_comm_alarm(struct ml_sim *station, unsigned code);

/* Follows fm_sim_set_alarms(). An alarm stays until it is cleared; a warning goes with its cause.
 */
void ml_sim_sense_alarms(struct ml_sim *station);

/* identity.c */
bool ml_sim_supports_command(const struct ml_sim *station, uint8_t code);
bool ml_sim_supports_cycle(const struct ml_sim *station, fm_time cycle);
bool ml_sim_supports_period(const struct ml_sim *station, fm_time period);
unsigned ml_sim_read_id(const struct ml_sim *station, const struct ml_sim_exchange *exchange);

/* parameters.c */
uint32_t ml_sim_parameter(const struct ml_sim *station, fm_mechatrolink_store store,
                          uint16_t number);
unsigned ml_sim_access_parameter(struct ml_sim *station, const struct ml_sim_exchange *exchange);
unsigned ml_sim_access_memory(struct ml_sim *station, const struct ml_sim_exchange *exchange);

/* io.c */
void ml_sim_sample_inputs(struct ml_sim *station, fm_time now);
unsigned ml_sim_exchange_data(struct ml_sim *station, const struct ml_sim_exchange *exchange);
void ml_sim_release_outputs(struct ml_sim *station);

/* servo.c */
unsigned ml_sim_run_servo(struct ml_sim *station, const struct ml_sim_exchange *exchange);
void ml_sim_run_sub(struct ml_sim *station, const struct ml_sim_exchange *exchange);
void ml_sim_move_axis(struct ml_sim *station, fm_time period);
void ml_sim_switch_off(struct ml_sim *station);

#endif
