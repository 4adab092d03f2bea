/* Lets a test play the other end of a PNOZ network, byte for byte, in virtual time. */
#ifndef FM_TESTS_PNOZ_SCRIPTED_PEER_H
#define FM_TESTS_PNOZ_SCRIPTED_PEER_H

#include "support/rig.h"

#include <fieldmaster/pnoz.h>

#include "telegrams.h"

#define NETWORK "[network safety]\ntype = pnoz\ninterface = sim\n"
#define DEVICE "[device guard]\nnetwork = safety\n"
#define SCRIPTED DEVICE "simulate = no\n"

struct scripted_peer {
    struct rig *rig;
    fm_network *network;
    fm_device *device; /* or NULL */
    struct spy *spy;
    size_t heard; /* frames that the test has looked at */
};

struct scripted_peer peer_start(const char *plant);

/* Online in run mode, with IMAGE_LIVE sent and answered. */
struct scripted_peer peer_start_live(const char *plant);

/* Runs until the other end sends. Returns when that was. */
fm_time expect(struct scripted_peer *peer, const char *hex);
void expect_silence(struct scripted_peer *peer, fm_time duration);

/* These send, and run for a millisecond. The second adds the envelope to bytes 4 and on. */
void say(struct scripted_peer *peer, const char *hex);
void say_wrapped(struct scripted_peer *peer, const char *hex);

void exchange(struct scripted_peer *peer, const char *request, const char *reply);

#define assert_about(time, milliseconds)                                                           \
    assert_in_range(time, FM_MS(milliseconds) - FM_MS(2), FM_MS(milliseconds) + FM_MS(2))

#endif
