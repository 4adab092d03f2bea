/*
 * The command layer of one station: which command it gets in each communication cycle, and what its
 * responses mean. It knows nothing of frames or their timing.
 *
 * The master drives it: ml_station_begin_cycle(), then ml_station_command() for each frame and
 * ml_station_respond() for each response in time. Responses and the count of cycles move it from
 * step to step. Each step before CYCLIC sends one command until the station has completed it.
 *
 *   ABSENT -> DISCONNECT -> CONNECT -> IDENTIFY -> READ_ and WRITE_PARAMETER -> CONFIGURE
 *      ^          ^                                                                 |
 *      |          | after a pause      +-- READ_ALARMS, CLEAR_ALARMS <-- if any ----+
 *    LEAVE <--- PARKED                 v        ^                                   |
 *                 ^               SYNCHRONISE   | alarm                             |
 *                 | fault, or stop     v        |                                   |
 *             any step                 +---> CYCLIC <-------------------------------+
 *
 * Silence leads from any step to ABSENT. station.c runs the steps, bringup.c has those that lead to
 * CYCLIC, cyclic.c has CYCLIC and PARKED, and acyclic.c the requests that take the cyclic command's
 * place.
 */
#ifndef FM_MECHATROLINK_STATION_STATION_H
#define FM_MECHATROLINK_STATION_STATION_H

#include "mechatrolink/config.h"
#include "mechatrolink/servo/axis.h"
#include "mechatrolink/station/acyclic.h"
#include "mechatrolink/station/counters.h"
#include "util/rate_limit.h"

enum ml_step {
    ML_STEP_ABSENT, /* it is not being polled */
    ML_STEP_DISCONNECT,
    ML_STEP_CONNECT,
    ML_STEP_IDENTIFY,
    ML_STEP_READ_HOLD_SETTING, /* of an Algo unit */
    ML_STEP_AFTER_SILENCE,     /* NOP, when one of those two questions has been ignored */
    ML_STEP_READ_PARAMETER,
    ML_STEP_WRITE_PARAMETER,
    ML_STEP_CONFIGURE,
    ML_STEP_READ_ALARMS,
    ML_STEP_CLEAR_ALARMS,
    ML_STEP_SYNCHRONISE,
    ML_STEP_CYCLIC,
    ML_STEP_PARKED, /* kept idle, after a fault or before leaving */
    ML_STEP_LEAVE,  /* the last DISCONNECT */
};

/* In the order in which they are read. */
enum ml_identity_item {
    ML_VENDOR,
    ML_DEVICE_CODE,
    ML_DEVICE_VERSION,
    ML_MIN_CYCLE,
    ML_MAX_CYCLE,
    ML_GRANULARITY,
    ML_MIN_PERIOD,
    ML_MAX_PERIOD,
    ML_IDENTITY_ITEMS,
};

enum {
    ML_ALARM_TEXT_SIZE = 64
};

struct ml_station {
    fm_network *network;
    /* Both are NULL for an undeclared station, which is connected only to serve requests. */
    fm_device *device;
    const struct ml_device_config *config;
    unsigned node;
    size_t bytes;
    struct ml_connection connection;
    fm_time cycle;
    fm_time period;  /* the communication cycle */
    fm_time timeout; /* for silence, and for responses that echo nothing */

    /* A gap of more than two cycles between ours, which a station answers with a COMM_ALM. */
    struct {
        uint64_t cycle_number; /* of the latest cycle that included the station */
        fm_time cycle_began;
        fm_time length;
        fm_time ended;
    } gap;

    struct ml_counters counters;
    unsigned transmission; /* within the communication cycle, from 0 */
    uint8_t payload[ML_PAYLOAD_MAX];
    bool composed;           /* the payload holds this communication cycle's command */
    uint32_t composed_halts; /* axis.halts at that time */
    unsigned status;         /* the latest CMD_STAT */
    unsigned phase;
    struct error error;

    enum ml_step step;
    struct ml_transaction transaction; /* the step's command */
    size_t item;                       /* the profile, ID or parameter that it is about */
    fm_time step_age;
    enum ml_step ignored_step; /* the one before ML_STEP_AFTER_SILENCE */
    bool asked_twice;
    fm_time parked_for;
    bool leaving;

    uint32_t identity[ML_IDENTITY_ITEMS];
    bool hold_reported; /* that it keeps its outputs when communication ends */
    bool configure_due; /* a parameter was written */

    bool clear_due;      /* ALM_CLR is to follow ALM_RD */
    fm_time clear_until; /* when to give up clearing a communication alarm */
    char alarms[ML_ALARM_TEXT_SIZE];
    bool alarms_read;
    bool clear_bit;       /* CMD_CTRL.ALM_CLR */
    fm_time clear_bit_at; /* when it was raised */
    struct rate_limit warnings;

    unsigned idle_echoes_due; /* until the station has surely dropped its outputs */
    bool outputs_live;
    bool raw_command_sent; /* it may be doing something that only DISCONNECT will end */
    fm_time unechoed;      /* for how long responses have not been to the cyclic command */
    fm_time switching_off; /* for how long SV_OFF has been sent */

    struct ml_acyclic acyclic;
    struct ml_axis axis;
};

static inline bool ml_is_servo(const struct ml_station *station)
{
    return station->device != NULL && station->connection.profile == ML_PROFILE_SERVO;
}

/* Whether it may be made to act. */
static inline bool ml_station_running(const struct ml_station *station)
{
    return station->device != NULL ? device_running(station->device)
                                   : network_running(station->network);
}

/* The device may be NULL. */
static inline bool ml_awaits_resume(fm_device *device)
{
    return device != NULL && device->on_return == ON_RETURN_MANUAL && fm_device_held(device);
}

/* It stands still while the host is stalled, so that a stall makes nothing time out. */
static inline fm_time ml_station_clock(const struct ml_station *station)
{
    return (fm_time)station->counters.count * station->period;
}

/* For the master. */

/* A NULL device makes an undeclared station. */
void ml_station_init(struct ml_station *station, fm_network *network, fm_device *device,
                     unsigned node);

/* It answers, with a payload of so many bytes. */
void ml_station_found(struct ml_station *station, size_t bytes);
void ml_station_lost(struct ml_station *station, fm_status status, const char *cause);

/*
 * Called at the start of each transmission cycle. The station may end up absent, having left.
 * Communication cycles begin where the network's cycle number is a multiple of their length, so
 * stations with the same length are in phase, whenever each was found.
 */
void ml_station_begin_cycle(struct ml_station *station, uint64_t number, fm_time now);

/* The same throughout a communication cycle, unless it goes idle, expires or halts meanwhile. */
const uint8_t *ml_station_command(struct ml_station *station, fm_time now);

/* Whether a response is recent enough to be the one to the present command. */
bool ml_station_expects(struct ml_station *station, const uint8_t *response, bool first_attempt);

void ml_station_respond(struct ml_station *station, const uint8_t *response, size_t length);

/* Its responses are steadily too old to use, by ml_counters_excess_lag(). It is a fault. */
void ml_station_refuse_lag(struct ml_station *station);

/* The reason completes "halted: ...". */
void ml_station_go_idle(struct ml_station *station, const char *reason);

/* Idles the station and disconnects it. */
void ml_station_leave(struct ml_station *station);

/* For the parts of the command layer. */

void ml_station_enter(struct ml_station *station, enum ml_step step, struct ml_command command);

/* Shows the error on the device, and ends any motion. */
void ml_station_set_error(struct ml_station *station, fm_state state, fm_status status,
                          const char *format, ...) PRINTF_LIKE(4);

/* After an error: begins afresh with DISCONNECT, now or after a pause. */
void ml_station_reconnect(struct ml_station *station);
void ml_station_park(struct ml_station *station, fm_time pause);

#define ML_RETRY_PAUSE FM_SECONDS(1)

/* bringup.c */
void ml_bringup_connect(struct ml_station *station);
void ml_bringup_examine_alarms(struct ml_station *station, bool clear);
void ml_bringup_begin_period(struct ml_station *station);
void ml_bringup_respond(struct ml_station *station, const uint8_t *response);

/* cyclic.c, for ML_STEP_CYCLIC and ML_STEP_PARKED */
void ml_cyclic_begin_period(struct ml_station *station);
void ml_cyclic_compose(struct ml_station *station);
void ml_cyclic_respond(struct ml_station *station, const uint8_t *response);

/* Before a composed command is sent: takes out the outputs if they are no longer live. */
void ml_cyclic_review(struct ml_station *station);

/* Whether outputs have yet to be idled, or an axis has a command that cannot wait. */
bool ml_cyclic_needs_slot(const struct ml_station *station);

#endif
