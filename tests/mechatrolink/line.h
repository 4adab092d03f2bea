/* A MECHATROLINK network in virtual time, with its frames on record. */
#ifndef FM_TESTS_MECHATROLINK_LINE_H
#define FM_TESTS_MECHATROLINK_LINE_H

#include "support/rig.h"

#include <fieldmaster/servo.h>

#include "mechatrolink/sim/simulator.h"

#define NETWORK "[network line]\ntype = mechatrolink\ninterface = sim\n"
#define NETWORK_1MS NETWORK "cycle = 1ms\n"
#define UNIT "[device unit]\nnetwork = line\naddress = 3\n"
#define OTHER "[device other]\nnetwork = line\naddress = 4\n"

/* The last arguments of a request whose outcome goes to line->reply. */
#define REPLY(line) 0, record_reply, line_fresh_reply(line), NULL

/* Offsets on the wire, written out so that the tests do not depend on the codec. */
enum {
    AT_TYPE = 7, /* in the upper half of the byte */
    AT_PAYLOAD = 8,
};

struct line {
    struct rig *rig;
    fm_master *master;
    fm_network *network;
    fm_device *unit;    /* the device of that name, if there is one */
    struct ml_sim *sim; /* its simulator, if it has one */
    struct spy *spy;
    struct recorded_reply reply;
};

/* Started, but not yet run. */
struct line *line_start(const char *plant);

/* In run mode, with the unit online and the records empty. */
struct line *line_online(const char *plant);

void line_free(struct line *line);
void line_run(struct line *line, fm_time duration);
void line_forget(struct line *line);

struct recorded_reply *line_fresh_reply(struct line *line);

/* Asserts that a request has started, and then that it ends so. */
void line_expect(struct line *line, fm_status started, fm_status outcome);

bool is_data_to(const uint8_t *frame, unsigned address);
bool is_data_from(const uint8_t *frame, unsigned address);

/* The first frame to station 3 whose payload fits: hexadecimal with ".." for any byte, then zeros.
 */
long find_command(const struct line *line, size_t from, const char *pattern);
void assert_command_sent(const struct line *line, const char *pattern);
size_t count_commands(const struct line *line, uint8_t code);

/* The codes sent to station 3, with repeats left out. */
void assert_command_sequence(const struct line *line, const char *hex);

fm_mechatrolink_info line_info(const struct line *line, unsigned station);

#endif
