/* Whether a CAN interface is set up as a DeviceNet network needs. */
#include <limits.h>
#include <linux/capability.h>
#include <net/if.h>
#include <sys/stat.h>

#include "util/can_link.h"
#include "util/parse.h"
#include "util/text.h"
#include "verbs/doctor/interfaces.h"

enum {
    USUAL_BIT_RATE = 500000,
    SOCKET_FRAMES = 6, /* that the library's socket holds, and so the most that it ever queues */
    USUAL_QUEUE_LENGTH = 10,
};

/* The plant's, which the library has already checked; 0 if there is none. */
static uint32_t wanted_bit_rate(const fm_network *network)
{
    const char *setting = fm_network_get(network, "bitrate");
    int64_t rate = 0;
    return setting != NULL && parse_rate(setting, &rate) ? (uint32_t)rate : 0;
}

/* Down and up is the one way to restart or set a controller that every driver accepts. */
static void advise_reopening(struct doctor *doctor, const struct link *link, const char *settings)
{
    char word[REMEDY_SIZE];
    const char *name = doctor_shell_word(word, link->name);
    doctor_remedy(doctor, "sudo ip link set %s down && sudo ip link set %s up%s", name, name,
                  settings);
}

/* A bit rate of 0 leaves it as it is. */
static void advise_reopening_at(struct doctor *doctor, const struct link *link, uint32_t bit_rate)
{
    char settings[sizeof " type can bitrate 4294967295"];
    text_format(settings, sizeof settings, " type can bitrate %u", bit_rate);
    advise_reopening(doctor, link, bit_rate != 0 ? settings : "");
}

static bool suits(const struct can_link *controller, uint32_t wanted)
{
    if (wanted != 0) {
        return can_link_runs_at(controller, wanted);
    }
    return can_link_runs_at(controller, 125000) || can_link_runs_at(controller, 250000) ||
           can_link_runs_at(controller, 500000);
}

static void report_wrong_bit_rate(struct doctor *doctor, const struct link *link, uint32_t actual,
                                  uint32_t wanted)
{
    char text[64];
    advise_reopening_at(doctor, link, wanted != 0 ? wanted : USUAL_BIT_RATE);
    if (actual != 0) {
        text_format(text, sizeof text, "is set to %u kbit/s", actual / 1000);
    } else {
        text_format(text, sizeof text, "has no bit rate");
    }
    if (wanted == 0) {
        doctor_find(doctor, LEVEL_PROBLEM, "bitrate", "%s %s; DeviceNet runs at 125, 250 or 500",
                    link->name, text);
        return;
    }
    bool may_set = doctor_has_capability(CAP_NET_ADMIN);
    doctor_find(doctor, may_set ? LEVEL_WARNING : LEVEL_PROBLEM, "bitrate",
                "%s %s and the plant asks for %u, which %s", link->name, text, wanted / 1000,
                may_set ? "will be set at the start" : "needs CAP_NET_ADMIN to set");
}

static void check_bit_rate(struct doctor *doctor, const struct link *link,
                           const struct can_link *controller)
{
    uint32_t wanted = wanted_bit_rate(doctor->network);
    if (controller->up && controller->bit_rate == 0) {
        doctor_find(doctor, LEVEL_OK, "bitrate",
                    "%s does not report its bit rate, as after `slcand -s6`, so it is not checked",
                    link->name);
        if (wanted == 0) {
            doctor_find(doctor, LEVEL_WARNING, "controller",
                        "a bus-off would last, as the driver of %s cannot restart the adapter "
                        "without a bit rate; set bitrate in the plant",
                        link->name);
        }
    } else if (suits(controller, wanted)) {
        doctor_find(doctor, LEVEL_OK, "bitrate", "%s runs at %u kbit/s", link->name,
                    controller->bit_rate / 1000);
    } else {
        report_wrong_bit_rate(doctor, link, controller->bit_rate, wanted);
        return;
    }
    doctor_check_up(doctor, link);
}

/* slcan's down and up reach the adapter only if the kernel knows the bit rate. */
static void report_bus_off(struct doctor *doctor, const struct link *link,
                           const struct can_link *controller)
{
    uint32_t rate_to_set = controller->bit_rate == 0 ? wanted_bit_rate(doctor->network) : 0;
    bool can_restart = controller->bit_rate != 0 || rate_to_set != 0;
    if (can_restart) {
        advise_reopening_at(doctor, link, rate_to_set);
    }
    doctor_find(doctor, LEVEL_PROBLEM, "controller",
                "%s is bus-off; check the wiring, the terminators and every node's bit rate%s",
                link->name,
                can_restart ? "" : ". Then start slcand again, or set bitrate in the plant");
}

static void check_controller(struct doctor *doctor, const struct link *link,
                             const struct can_link *controller)
{
    char word[REMEDY_SIZE];
    if (controller->up && controller->state == CAN_STATE_BUS_OFF) {
        report_bus_off(doctor, link, controller);
        return;
    }
    if (controller->state == CAN_STATE_ERROR_WARNING ||
        controller->state == CAN_STATE_ERROR_PASSIVE) {
        doctor_remedy(doctor, "ip -details -statistics link show %s",
                      doctor_shell_word(word, link->name));
        doctor_find(doctor, LEVEL_WARNING, "controller",
                    "%s has seen many bus errors; check the terminators and the network's power",
                    link->name);
    }
    if (controller->listen_only) {
        advise_reopening(doctor, link, " type can listen-only off");
        doctor_find(doctor, LEVEL_PROBLEM, "controller", "%s is set to listen only", link->name);
    }
    check_bit_rate(doctor, link, controller);
}

/* A queue that fills before the socket does is retried on a timer. A length of 0 means no queue. */
static void check_queue(struct doctor *doctor, const struct link *link)
{
    char word[REMEDY_SIZE];
    if (link->queue_length == 0 || link->queue_length >= SOCKET_FRAMES) {
        doctor_find(doctor, LEVEL_OK, "queue",
                    "%s has room for the %d frames that the library queues at most", link->name,
                    SOCKET_FRAMES);
        return;
    }
    doctor_remedy(doctor, "sudo ip link set %s txqueuelen %d", doctor_shell_word(word, link->name),
                  USUAL_QUEUE_LENGTH);
    doctor_find(doctor, LEVEL_WARNING, "queue",
                "%s queues %d frames, and the library up to %d, so scans will be slower",
                link->name, link->queue_length, SOCKET_FRAMES);
}

static void check_descriptor(struct doctor *doctor, const char *number)
{
    int64_t fd = 0;
    struct stat status;
    if (parse_integer_in(number, 0, INT_MAX, &fd) && fstat((int)fd, &status) == 0 &&
        S_ISSOCK(status.st_mode)) {
        doctor_find(doctor, LEVEL_OK, "interface", "descriptor %s is an open socket", number);
    } else {
        doctor_find(doctor, LEVEL_PROBLEM, "interface",
                    "descriptor %s is not a socket; the parent process must pass one", number);
    }
}

void doctor_check_can(struct doctor *doctor, struct link *link, const struct plant_network *network)
{
    (void)network;
    if (text_after(link->name, "fd:") != NULL) {
        check_descriptor(doctor, text_after(link->name, "fd:"));
        return;
    }
    if (!doctor_find_link(doctor, link, true)) {
        return;
    }
    struct can_link controller;
    if (can_link_get(if_nametoindex(link->name), &controller) == 0 && controller.has_controller) {
        check_controller(doctor, link, &controller);
    } else {
        doctor_check_up(doctor, link);
    }
    check_queue(doctor, link);
}
