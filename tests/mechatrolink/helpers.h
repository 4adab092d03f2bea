/* Helpers for MECHATROLINK tests. */
#ifndef FM_TESTS_MECHATROLINK_HELPERS_H
#define FM_TESTS_MECHATROLINK_HELPERS_H

#include "support/virtual_plant.h"

#include <fieldmaster/servo.h>

#include "mechatrolink/sim/simulator.h"

#define NETWORK "[network line]\ntype = mechatrolink\ninterface = sim\n"
#define NETWORK_1MS NETWORK "cycle = 1ms\n"
#define UNIT "[device unit]\nnetwork = line\naddress = 3\n"
#define OTHER "[device other]\nnetwork = line\naddress = 4\n"

/* Offsets on the wire, written out so that the tests do not depend on the codec. */
enum {
    AT_TYPE = 7, /* in the upper half of the byte */
    AT_PAYLOAD = 8,
};

/* Watches the network "line" and its device "unit". Started, but not yet run. */
struct virtual_plant *mechatrolink_start(const char *plant_text);

/* In run mode, with the unit online and the records empty. */
struct virtual_plant *mechatrolink_running(const char *plant_text);

static inline struct ml_sim *sim_of(const struct virtual_plant *plant)
{
    return sim_engine_of(plant, "unit");
}

bool is_data_to(const uint8_t *frame, unsigned address);
bool is_data_from(const uint8_t *frame, unsigned address);

/* For filter_frames(): station 3's watchdog byte stands still at 0. */
bool zero_rwdt(struct packet *packet, void *user);

/* The first frame to station 3 whose payload fits: hexadecimal with ".." for any byte, then zeros.
 */
long find_command(const struct virtual_plant *plant, size_t from, const char *pattern);
void assert_command_sent(const struct virtual_plant *plant, const char *pattern);
size_t count_commands(const struct virtual_plant *plant, uint8_t code);

/* The codes sent to station 3, with repeats left out. */
void assert_command_sequence(const struct virtual_plant *plant, const char *hex);

fm_mechatrolink_info info_of(const struct virtual_plant *plant, unsigned station);

#endif
