/* Lets a test play the other end of a PNOZ network, byte for byte, in virtual time. */
#ifndef FM_TESTS_PNOZ_SCRIPTED_PEER_H
#define FM_TESTS_PNOZ_SCRIPTED_PEER_H

#include "support/virtual_plant.h"

#include <fieldmaster/pnoz.h>

#include "telegrams.h"

#define NETWORK "[network safety]\ntype = pnoz\ninterface = sim\n"
#define DEVICE "[device guard]\nnetwork = safety\n"
#define SCRIPTED DEVICE "simulate = no\n"

struct virtual_plant *pnoz_start(const char *plant_text);

/* Online in run mode, with IMAGE_LIVE sent and answered. */
struct virtual_plant *pnoz_running(const char *plant_text);

/* Runs until the other end sends. Returns when that was. */
fm_time expect(struct virtual_plant *plant, const char *hex);
void expect_silence(struct virtual_plant *plant, fm_time duration);

/* These send, and run for a millisecond. The second adds the envelope to bytes 4 and on. */
void say(struct virtual_plant *plant, const char *hex);
void say_wrapped(struct virtual_plant *plant, const char *hex);

void exchange(struct virtual_plant *plant, const char *request, const char *reply);

#define assert_about(time, milliseconds)                                                           \
    assert_in_range(time, FM_MS(milliseconds) - FM_MS(2), FM_MS(milliseconds) + FM_MS(2))

#endif
