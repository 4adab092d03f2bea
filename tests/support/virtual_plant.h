/* A simulated plant in virtual time, with its events and frames recorded. Failures fail the test.
 */
#ifndef FM_TESTS_VIRTUAL_PLANT_H
#define FM_TESTS_VIRTUAL_PLANT_H

#include "support/test.h"

#include <fieldmaster/sim.h>

#include "sim/sim.h"
#include "sim/wire.h"

enum {
    RECORDED_EVENTS = 4096,
    SPY_FRAMES = 8192,
};

struct recorded_event {
    fm_event event;
    char message[MESSAGE_SIZE];
};

/* Pass record_reply and one of these to a request. */
struct recorded_reply {
    unsigned calls;
    fm_status status;
    uint32_t code;
    uint8_t data[REQUEST_DATA_MAX];
    size_t length;
    char message[MESSAGE_SIZE];
};

struct virtual_plant {
    fm_master *master;
    struct recorded_event
        events[RECORDED_EVENTS]; /* the first ones; set event_count to 0 to start afresh */
    size_t event_count;
    struct list spies;
    struct recorded_reply reply; /* see REPLY() */

    /* What the test is about. Only start_watched_plant() sets these. */
    fm_network *network;
    fm_device *device; /* or NULL */
    struct spy *spy;
    void *script; /* the state of a network's scripted peers; it is freed with the plant */
};

/* As assert_ok(), but a failure shows the master's message. */
void require_ok(const fm_master *master, fm_status status);

/* Loads the plant text. start_plant() also starts it, idle; nothing is sent until it runs. */
struct virtual_plant *load_plant(const char *plant_text);
struct virtual_plant *start_plant(const char *plant_text);

/* Also spies on the network. The plant need not have the device. */
struct virtual_plant *start_watched_plant(const char *plant_text, const char *network,
                                          const char *device);
void free_plant(struct virtual_plant *plant);

/* Asserts that the plant text is refused with a message that contains the words. */
void assert_plant_refused(const char *plant_text, const char *words);

void run_for(struct virtual_plant *plant, fm_time duration);
void run_ms(struct virtual_plant *plant, int64_t milliseconds);
void set_mode(struct virtual_plant *plant, fm_mode mode);

/* Forgets the events, and the frames that plant->spy has seen. */
void forget_records(struct virtual_plant *plant);

fm_network *network_named(const struct virtual_plant *plant, const char *name);
fm_device *device_named(const struct virtual_plant *plant, const char *name);

/* The backend's simulator of a device. */
void *sim_engine_of(const struct virtual_plant *plant, const char *device);
struct wire *wire_of(const struct virtual_plant *plant, const char *network);

/* Shows each frame of plant->network to a function, which may change it, or return false to drop
 * it. */
void filter_frames(struct virtual_plant *plant, bool (*filter)(struct packet *packet, void *user),
                   void *user);

/* Runs a master, virtual or real, until the device is in the state. Returns the time taken. */
fm_time await_state(fm_device *device, fm_state state, fm_time limit);

/* The number of recorded events with that status whose message contains the words. */
size_t count_events(const struct virtual_plant *plant, fm_status status, const char *words);

void assert_device_error(const fm_device *device, fm_state state, fm_status status,
                         const char *words);
void assert_network_error(const struct virtual_plant *plant, fm_state state, fm_status status,
                          const char *words);

/* Hex is as for parse_hex(). assert_inputs() also requires them to be valid. */
void write_outputs(fm_device *device, const char *hex);
void assert_inputs(const fm_device *device, const char *hex);
void assert_stale(const fm_device *device);
void assert_sim_outputs(fm_device *device, const char *hex);

/* Whether its simulator is obeying a running master. */
bool sim_is_driven(fm_device *device);

void record_reply(const fm_reply *reply, void *recorded);

void assert_outcome(const struct recorded_reply *reply, fm_status status, const char *words);

/* Runs the master until the reply has come, and asserts that it came once. */
void await_reply(fm_master *master, const struct recorded_reply *recorded);

/* The last arguments of a request whose outcome goes to plant->reply. */
#define REPLY(plant) 0, record_reply, fresh_reply(plant), NULL
struct recorded_reply *fresh_reply(struct virtual_plant *plant);

/* Asserts that such a request has started, and then that it ends so. */
void expect_outcome(struct virtual_plant *plant, fm_status started, fm_status outcome);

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
    size_t checked; /* frames that the test has looked at, if it takes them in order */
    /* Optional, for playing a scripted peer. */
    void (*on_frame)(struct spy *spy, const struct frame *frame);
    void *user;
};

/* The plant owns it. */
struct spy *add_spy(struct virtual_plant *plant, const char *network);
void spy_send(struct spy *spy, const struct frame *frame);
void spy_send_hex(struct spy *spy, uint32_t id, const char *hex);

/* The index of the first frame at or after from with that id whose data begins so, or -1. */
long spy_find(const struct spy *spy, size_t from, uint32_t id, const char *hex_prefix);

#endif
