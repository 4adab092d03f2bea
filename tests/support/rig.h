/* A master in virtual time, with its events and frames recorded. Failures fail the test. */
#ifndef FM_TESTS_RIG_H
#define FM_TESTS_RIG_H

#include "support/test.h"

#include <fieldmaster/sim.h>

#include "sim/sim.h"
#include "sim/wire.h"

enum {
    RIG_EVENTS = 4096,
    SPY_FRAMES = 8192,
};

struct rig_event {
    fm_event event;
    char message[MESSAGE_SIZE];
};

struct rig {
    fm_master *master;
    struct rig_event events[RIG_EVENTS]; /* the first ones; set event_count to 0 to start afresh */
    size_t event_count;
    struct list spies;
};

/* Loads the plant text. rig_start() also starts it, idle; nothing is sent until it runs. */
struct rig *rig_load(const char *plant);
struct rig *rig_start(const char *plant);
void rig_free(struct rig *rig);

/* Asserts that the plant text is refused with a message that contains the words. */
void assert_plant_refused(const char *plant, const char *words);

void rig_run(struct rig *rig, fm_time duration);
fm_network *rig_network(const struct rig *rig, const char *name);
fm_device *rig_device(const struct rig *rig, const char *name);

/* The backend's simulator of a device. */
void *rig_sim_engine(const struct rig *rig, const char *device);
struct wire *rig_wire(const struct rig *rig, const char *network);

/* Runs a master, virtual or real, until the device is in the state. Returns the time taken. */
fm_time await_state(fm_device *device, fm_state state, fm_time limit);

/* The number of recorded events with that status whose message contains the words. */
size_t rig_count_events(const struct rig *rig, fm_status status, const char *words);

void assert_device_error(const fm_device *device, fm_state state, fm_status status,
                         const char *words);

/* Hex is as for parse_hex(). assert_inputs() also requires them to be valid. */
void write_outputs(fm_device *device, const char *hex);
void assert_inputs(const fm_device *device, const char *hex);
void assert_sim_outputs(fm_device *device, const char *hex);

/* Whether its simulator is obeying a running master. */
bool sim_is_driven(const fm_device *device);

/* Pass record_reply and one of these to a request. */
struct recorded_reply {
    unsigned calls;
    fm_status status;
    uint32_t code;
    uint8_t data[REQUEST_DATA_MAX];
    size_t length;
    char message[MESSAGE_SIZE];
};

void record_reply(const fm_reply *reply, void *recorded);

/* Runs the master until the reply has come, and asserts that it came once. */
void await_reply(fm_master *master, const struct recorded_reply *recorded);

/* One more tap on a wire: it records the frames of all others, and can send its own. */
struct spied_frame {
    fm_time time;
    uint32_t id;
    uint32_t peer;
    size_t length;
    uint8_t data[FRAME_MAX];
};

struct spy {
    fm_master *master;
    struct tap *tap;
    struct spied_frame *frames; /* the first SPY_FRAMES; set count to 0 to start afresh */
    size_t count;
    /* Optional, for playing a scripted peer. */
    void (*on_frame)(struct spy *spy, const struct frame *frame);
    void *user;
};

/* The rig owns it. */
struct spy *rig_spy(struct rig *rig, const char *network);
void spy_send(struct spy *spy, const struct frame *frame);
void spy_send_hex(struct spy *spy, uint32_t id, const char *hex);

/* The index of the first frame at or after from with that id whose data begins so, or -1. */
long spy_find(const struct spy *spy, size_t from, uint32_t id, const char *hex_prefix);

#endif
