/*
 * All four networks in virtual time, through minutes that each begin with a storm of wire faults,
 * device churn, mode changes, stalls of the host and forgotten writes, and then calm down.
 * FM_SOAK_MINUTES and FM_SOAK_SEED change the run.
 *
 * Data is filled with a stamp that tells its tick. Inputs are stamped by a task that goes on while
 * the host stalls, and outputs are judged as they reach a simulator. So ages are the devices' own.
 */
#ifndef FM_TESTS_SYSTEM_SOAK_SOAK_H
#define FM_TESTS_SYSTEM_SOAK_SOAK_H

#include <fieldmaster/group.h>
#include <fieldmaster/servo.h>

#include "support/virtual_plant.h"

#define TICK FM_MS(20)
#define STORM FM_SECONDS(25)
#define CALM FM_SECONDS(35)
#define OLDEST_VALID_INPUT FM_SECONDS(2)
#define TIME_TO_IDLE FM_SECONDS(1)
#define OUTPUT_TIMEOUT FM_MS(200)
#define HOST_PERIOD FM_MS(10)
#define LONGEST_STALL FM_MS(1500)
#define LONGEST_DELAY FM_MS(60)

/* What a message of several frames may spend in queues and on the wire, beside that delay. */
#define TRANSIT FM_MS(30)

/* Half a minute before a 32-bit count of milliseconds wraps; one of microseconds does so too. */
#define START_TIME (FM_MS(1LL << 32) - FM_SECONDS(30))

enum {
    DEFAULT_MINUTES = 3,
    DATA_MAX = 2048,
    DEVICES_MAX = 24,
    TICKETS = 64,
    STAMPS = 200,  /* data is filled with one byte from 1 to this, which tells the tick */
    POISON = 0xEE, /* what the application writes while it is idle */
    NEAR_WRAP = 50,
    LONGEST_NEGLECT = 100, /* ticks in which the application does not write a device */
    SHOWN_BYTES = 24,
    HEAP_SLACK = 16384, /* freed blocks that malloc keeps at hand count as in use */
};

struct subject {
    fm_device *device;
    fm_time written[STAMPS + 1]; /* when each stamp last was */
    unsigned neglect;            /* ticks until it is written again */
};

struct soak {
    struct virtual_plant *plant;
    uint64_t random;
    struct subject subjects[DEVICES_MAX];
    size_t device_count;
    struct subject axis;
    bool switching_on;
    fm_group *pair;
    struct task stamping;
    bool stormy;
    fm_time calm_from; /* when the last of the wire's faults will have passed */
    fm_time idle_since;
    struct open_request {
        struct soak *soak;
        fm_network *network;
        fm_request_id id; /* 0 when free */
    } requests[TICKETS];
    uint64_t submitted;
    uint64_t completed;
    uint64_t answered;
    uint64_t losses;
    uint64_t valid_reads;
    uint64_t stalls;
    uint64_t expiries;
    uint64_t outputs_judged;
    uint64_t speeds_judged;
    uint64_t pairs_judged;
};

static inline fm_time now_of(const struct soak *soak)
{
    return fm_master_now(soak->plant->master);
}

static inline uint8_t stamp_of(const struct soak *soak)
{
    return (uint8_t)(now_of(soak) / TICK % STAMPS + 1);
}

struct subject *subject_of(struct soak *soak, const fm_device *device);

/* Has each output judged as it reaches a simulator, and the group after each cycle. */
void check_as_it_runs(struct soak *soak);

/* Every device's inputs, and the outputs that its simulator is driving. */
void check_all(struct soak *soak);

void assert_all_back(const struct soak *soak);

#endif
