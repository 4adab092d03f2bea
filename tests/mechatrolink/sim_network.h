/* A MECHATROLINK network in virtual time, with its frames on record. */
#ifndef FM_TESTS_MECHATROLINK_SIM_NETWORK_H
#define FM_TESTS_MECHATROLINK_SIM_NETWORK_H

#include "support/rig.h"

#include <fieldmaster/servo.h>

#include "mechatrolink/sim/simulator.h"

#define NETWORK "[network line]\ntype = mechatrolink\ninterface = sim\n"
#define NETWORK_1MS NETWORK "cycle = 1ms\n"
#define UNIT "[device unit]\nnetwork = line\naddress = 3\n"
#define OTHER "[device other]\nnetwork = line\naddress = 4\n"

/* The last arguments of a request whose outcome goes to net->reply. */
#define REPLY(net) 0, record_reply, net_fresh_reply(net), NULL

/* Offsets on the wire, written out so that the tests do not depend on the codec. */
enum {
    AT_TYPE = 7, /* in the upper half of the byte */
    AT_PAYLOAD = 8,
};

struct sim_network {
    struct rig *rig;
    fm_master *master;
    fm_network *network;
    fm_device *unit;    /* the device of that name, if there is one */
    struct ml_sim *sim; /* its simulator, if it has one */
    struct spy *spy;
    struct recorded_reply reply;
};

/* Started, but not yet run. */
struct sim_network *net_start(const char *plant);

/* In run mode, with the unit online and the records empty. */
struct sim_network *net_online(const char *plant);

void net_free(struct sim_network *net);
void net_run(struct sim_network *net, fm_time duration);
void net_forget(struct sim_network *net);

/* Shows each frame on the wire to a function, which may change it, or drop it by returning false.
 */
void net_filter(struct sim_network *net, bool (*filter)(struct packet *packet, void *user),
                void *user);

struct recorded_reply *net_fresh_reply(struct sim_network *net);

/* Asserts that a request has started, and then that it ends so. */
void net_expect(struct sim_network *net, fm_status started, fm_status outcome);

bool is_data_to(const uint8_t *frame, unsigned address);
bool is_data_from(const uint8_t *frame, unsigned address);

/* The first frame to station 3 whose payload fits: hexadecimal with ".." for any byte, then zeros.
 */
long find_command(const struct sim_network *net, size_t from, const char *pattern);
void assert_command_sent(const struct sim_network *net, const char *pattern);
size_t count_commands(const struct sim_network *net, uint8_t code);

/* The codes sent to station 3, with repeats left out. */
void assert_command_sequence(const struct sim_network *net, const char *hex);

fm_mechatrolink_info net_info(const struct sim_network *net, unsigned station);

#endif
