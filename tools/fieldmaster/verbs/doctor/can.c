/* Whether a CAN interface is set up as a DeviceNet network needs. */
#include <limits.h>
#include <linux/can.h>
#include <linux/capability.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include <libsocketcan.h>

#include "verbs/doctor/interfaces.h"

enum {
    USUAL_BIT_RATE = 500000,
    FRAGMENT_BYTES = 7, /* of DeviceNet I/O data that does not fit one frame */
};

static const char *text_after(const char *text, const char *prefix)
{
    return strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

/* The plant's "500k" or "500000", which the library has already checked; 0 if there is none. */
static unsigned wanted_bit_rate(const fm_network *network)
{
    const char *setting = fm_network_get(network, "bitrate");
    if (setting == NULL) {
        return 0;
    }
    char *unit = NULL;
    double rate = strtod(setting, &unit);
    unit += strspn(unit, " ");
    double factor = text_after(unit, "k") != NULL ? 1e3 : text_after(unit, "m") != NULL ? 1e6 : 1;
    return (unsigned)(rate * factor);
}

static void check_bit_rate(struct doctor *doctor, const struct link *link)
{
    struct can_bittiming timing = {0};
    can_get_bittiming(link->name, &timing);
    unsigned wanted = wanted_bit_rate(doctor->network);
    bool of_devicenet =
        timing.bitrate == 125000 || timing.bitrate == 250000 || timing.bitrate == 500000;
    if (wanted != 0 ? timing.bitrate == wanted : of_devicenet) {
        doctor_find(doctor, LEVEL_OK, "bitrate", "%s runs at %u kbit/s", link->name,
                    timing.bitrate / 1000);
        doctor_check_up(doctor, link);
        return;
    }
    doctor_remedy(doctor, "sudo ip link set %s down && sudo ip link set %s up type can bitrate %u",
                  link->name, link->name, wanted != 0 ? wanted : USUAL_BIT_RATE);
    if (wanted == 0) {
        doctor_find(doctor, LEVEL_PROBLEM, "bitrate",
                    "%s is set to %u kbit/s; DeviceNet runs at 125, 250 or 500", link->name,
                    timing.bitrate / 1000);
        return;
    }
    bool may_set = doctor_has_capability(CAP_NET_ADMIN);
    doctor_find(doctor, may_set ? LEVEL_WARNING : LEVEL_PROBLEM, "bitrate",
                "%s is set to %u kbit/s and the plant asks for %u, which %s", link->name,
                timing.bitrate / 1000, wanted / 1000,
                may_set ? "will be set at the start" : "needs CAP_NET_ADMIN to set");
}

static void check_controller(struct doctor *doctor, const struct link *link, int state)
{
    if (state == CAN_STATE_BUS_OFF) {
        doctor_remedy(doctor, "sudo ip link set %s type can restart", link->name);
        doctor_find(doctor, LEVEL_PROBLEM, "controller",
                    "%s is bus-off; check the wiring, the terminators and every node's bit rate",
                    link->name);
        return;
    }
    if (state == CAN_STATE_ERROR_WARNING || state == CAN_STATE_ERROR_PASSIVE) {
        doctor_remedy(doctor, "ip -details -statistics link show %s", link->name);
        doctor_find(doctor, LEVEL_WARNING, "controller",
                    "%s has seen many bus errors; check the terminators and the network's power",
                    link->name);
    }
    struct can_ctrlmode mode = {0};
    if (can_get_ctrlmode(link->name, &mode) == 0 && (mode.flags & CAN_CTRLMODE_LISTENONLY) != 0) {
        doctor_remedy(doctor,
                      "sudo ip link set %s down && sudo ip link set %s up type can listen-only off",
                      link->name, link->name);
        doctor_find(doctor, LEVEL_PROBLEM, "controller", "%s is set to listen only", link->name);
    }
    check_bit_rate(doctor, link);
}

/* A scan's commands are handed to the kernel together. */
static void check_queue(struct doctor *doctor, const struct link *link,
                        const struct plant_network *network)
{
    size_t frames = 0;
    for (size_t i = 0; i < network->device_count; i++) {
        size_t size = network->devices[i].size[OUTPUTS];
        if (network->devices[i].enabled) {
            frames += size <= CAN_MAX_DLEN ? 1 : (size + FRAGMENT_BYTES - 1) / FRAGMENT_BYTES;
        }
    }
    if ((size_t)link->queue_length >= frames) {
        doctor_find(doctor, LEVEL_OK, "queue", "%s queues %d frames, and a scan sends up to %zu",
                    link->name, link->queue_length, frames);
        return;
    }
    doctor_remedy(doctor, "sudo ip link set %s txqueuelen %zu", link->name, frames);
    doctor_find(doctor, LEVEL_WARNING, "queue",
                "%s queues %d frames, and a scan sends up to %zu, so scans will be slower",
                link->name, link->queue_length, frames);
}

static void check_descriptor(struct doctor *doctor, const char *number)
{
    int64_t fd = 0;
    struct stat status;
    if (cli_parse_integer(number, 0, INT_MAX, &fd) && fstat((int)fd, &status) == 0 &&
        S_ISSOCK(status.st_mode)) {
        doctor_find(doctor, LEVEL_OK, "interface", "descriptor %s is an open socket", number);
    } else {
        doctor_find(doctor, LEVEL_PROBLEM, "interface",
                    "descriptor %s is not a socket; the parent process must pass one", number);
    }
}

void doctor_check_can(struct doctor *doctor, struct link *link, const struct plant_network *network)
{
    if (text_after(link->name, "fd:") != NULL) {
        check_descriptor(doctor, text_after(link->name, "fd:"));
        return;
    }
    if (!doctor_find_link(doctor, link, true)) {
        return;
    }
    /* Virtual and serial-line interfaces have no controller to ask. */
    int state = 0;
    if (can_get_state(link->name, &state) == 0) {
        check_controller(doctor, link, state);
    } else {
        doctor_check_up(doctor, link);
    }
    check_queue(doctor, link, network);
}
