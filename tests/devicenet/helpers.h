/* Helpers for DeviceNet tests. Frames are written "42D#0102", with spaces between frames. */
#ifndef FM_TESTS_DEVICENET_HELPERS_H
#define FM_TESTS_DEVICENET_HELPERS_H

#include <fieldmaster/devicenet.h>

#include "devicenet/sim/slave.h"
#include "support/virtual_plant.h"

/* Pieces of plant text. More keys may follow each. */
#define NETWORK "[network line]\ntype = devicenet\ninterface = sim\n"
#define DEVICE(name, mac) "[device " name "]\nnetwork = line\naddress = " #mac "\n"
#define POLLED(name, mac, in, out) DEVICE(name, mac) "inputs = " #in "\noutputs = " #out "\n"
#define SCRIPTED "simulate = no\n"
#define UNLISTED "enabled = no\n"

/* A slave at MAC 40 that must not notice what happens to the others. */
#define BYSTANDER POLLED("bystander", 40, 2, 2)

/* When the awaited frame is seen, the answers are sent. */
struct step {
    const char *awaited;
    const char *answers;
};

/* Watches the network "line" and its device "d", which is usually at MAC 5. */
struct virtual_plant *devicenet_start(const char *plant_text);

/* As devicenet_start(), and then until every device is online; it ends in run mode. */
struct virtual_plant *devicenet_running(const char *plant_text);

/* Runs until every device in the scan list is online, then forgets the frames seen so far. */
void await_online(struct virtual_plant *plant);

/* Runs until the duplicate MAC ID checks are over, then forgets the frames seen so far. */
void await_network(struct virtual_plant *plant);

/* Runs to the end of a scan, then forgets the frames seen so far. */
void finish_scan(struct virtual_plant *plant);

/* Makes the scanner's port take no frames, or take them again. */
void block_port(struct virtual_plant *plant, bool blocked);

static inline struct dn_slave *slave_of(const struct virtual_plant *plant)
{
    return sim_engine_of(plant, "d");
}

static inline struct dn_plain *plain_of(const struct dn_slave *slave)
{
    return slave->model_state;
}

fm_devicenet_device_status status_of(const fm_device *device);
void assert_undisturbed(struct virtual_plant *plant);

/* Kills the scanner without a goodbye, and starts it again. The slaves live on. */
void crash_and_restart(struct virtual_plant *plant);

void send_frames(struct virtual_plant *plant, const char *frames);

/* Plays a node until the script ends. A frame may end in "*" to match any further bytes. */
void play(struct virtual_plant *plant, const struct step *script);
#define PLAY(plant, ...) play(plant, (const struct step[]){__VA_ARGS__, {NULL, NULL}})

/* These look at the frames of all but the spy, since spy->count was last set to 0. */
size_t count_frames(const struct virtual_plant *plant, const char *frame);
fm_time time_of(const struct virtual_plant *plant, const char *frame, size_t occurrence);

/* The frames were seen in this order, with or without others between them. */
void assert_seen(const struct virtual_plant *plant, const char *frames);

/* They were the only ones. Both then forget the frames seen so far. */
void assert_seen_only(const struct virtual_plant *plant, const char *frames);

/* Sends frames from the spy, and asserts that the answers follow within 50 ms. */
void assert_answer(struct virtual_plant *plant, const char *frames, const char *answers);

/* Likewise, that no frame at all follows. */
void assert_ignored(struct virtual_plant *plant, const char *frames);

/* Loses so many frames that match, after letting some pass. It replaces an earlier order. */
void lose_frames(struct virtual_plant *plant, const char *frame, unsigned pass, unsigned lose);

/* These make a request and run until its reply has come. */
struct recorded_reply read_attribute(struct virtual_plant *plant, unsigned mac, unsigned class_id,
                                     unsigned instance, unsigned attribute);
struct recorded_reply write_attribute(struct virtual_plant *plant, unsigned mac, unsigned class_id,
                                      unsigned instance, unsigned attribute, const char *hex);
void assert_reply(struct recorded_reply reply, const char *hex);
void assert_failure(struct recorded_reply reply, fm_status status, uint32_t code,
                    const char *words);

#endif
