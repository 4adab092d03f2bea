/*
 * The command layer of one station: which command it gets in each communication cycle, and what its
 * responses mean. It knows nothing of frames or their timing.
 *
 * station.c runs the steps, bringup.c has those that lead to cyclic exchange, cyclic.c the exchange
 * itself, and acyclic.c the requests that borrow its slot.
 */
#ifndef FM_MECHATROLINK_STATION_STATION_H
#define FM_MECHATROLINK_STATION_STATION_H

#include "mechatrolink/config.h"
#include "mechatrolink/servo/axis.h"
#include "mechatrolink/station/acyclic.h"
#include "mechatrolink/station/counters.h"

enum ml_step {
    ML_STEP_ABSENT, /* it is not being polled */
    ML_STEP_DISCONNECT,
    ML_STEP_CONNECT,
    ML_STEP_IDENTIFY,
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
    fm_device
        *device; /* NULL for an undeclared station: one that is connected only to serve requests */
    const struct ml_device_config *config; /* likewise */
    unsigned node;
    size_t bytes;
    struct ml_connection connection;
    fm_time cycle;
    fm_time period;  /* the communication cycle */
    fm_time timeout; /* for silence, and for responses that echo nothing */

    struct ml_counters counters;
    unsigned transmission; /* within the communication cycle, from 0 */
    uint8_t payload[ML_PAYLOAD_MAX];
    bool composed;
    unsigned status; /* the latest CMD_STAT */
    unsigned phase;
    struct error error;

    enum ml_step step;
    struct ml_transaction transaction; /* the step's command */
    size_t item;                       /* the profile, ID or parameter that it is about */
    fm_time step_age;
    fm_time parked_for;
    bool leaving;

    uint32_t identity[ML_IDENTITY_ITEMS];
    bool configure_due; /* a parameter was written */

    bool clear_due;      /* ALM_CLR is to follow ALM_RD */
    fm_time clear_until; /* when to give up clearing a communication alarm */
    char alarms[ML_ALARM_TEXT_SIZE];
    bool alarms_read;
    bool clear_bit;       /* CMD_CTRL.ALM_CLR */
    fm_time clear_bit_at; /* when it was raised */
    fm_time quiet_until;  /* no warning is reported before then */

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
void ml_station_begin_cycle(struct ml_station *station, uint64_t number);

/* The same throughout a communication cycle, unless the station has been told to go idle. */
const uint8_t *ml_station_command(struct ml_station *station);

/* Whether a response is recent enough to be the one to the present command. */
bool ml_station_expects(struct ml_station *station, const uint8_t *response, bool first_attempt);

void ml_station_respond(struct ml_station *station, const uint8_t *response, size_t length,
                        fm_time now);

void ml_station_go_idle(struct ml_station *station);

#define ML_WENT_IDLE "the master went idle"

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
void ml_cyclic_respond(struct ml_station *station, const uint8_t *response, fm_time now);

/* Whether outputs have yet to be idled, or an axis has a command that cannot wait. */
bool ml_cyclic_needs_slot(const struct ml_station *station);

#endif
