#include "port/can/controller.h"

#include <errno.h>
#include <linux/capability.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "port/netif.h"

/* How long after restart-ms the kernel may take. Some drivers accept that setting and ignore it. */
#define KERNEL_RESTART_GRACE FM_SECONDS(1)

enum {
    USERS = 64, /* one for each MAC ID */
    RESOURCE_SIZE = sizeof "can/4294967295/64/4294967295",
};

bool can_may_administer(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    return syscall(SYS_capget, &header, sets) == 0 &&
           (sets[CAP_TO_INDEX(CAP_NET_ADMIN)].effective & CAP_TO_MASK(CAP_NET_ADMIN)) != 0;
}

static const char *resource_of(const struct can_controller *controller, unsigned user,
                               char resource[RESOURCE_SIZE])
{
    text_format(resource, RESOURCE_SIZE, "can/%u/%u", controller->index, user);
    return resource;
}

static const char *rate_resource_of(const struct can_controller *controller, unsigned user,
                                    uint32_t bit_rate, char resource[RESOURCE_SIZE])
{
    text_format(resource, RESOURCE_SIZE, "can/%u/%u/%u", controller->index, user, bit_rate);
    return resource;
}

static void become_user(struct can_controller *controller, struct port *port)
{
    char resource[RESOURCE_SIZE];
    char holder[HOLDER_TEXT_SIZE];
    unsigned user = 0;
    while (user < USERS &&
           claim_take(&controller->claim, port, resource_of(controller, user, resource), holder) ==
               EADDRINUSE) {
        user++;
    }
    controller->user_number = user;
    (void)claim_take(&controller->rate_claim, port,
                     rate_resource_of(controller, user, controller->bit_rate, resource), holder);
}

void can_controller_release(struct can_controller *controller)
{
    claim_release(&controller->rate_claim);
    claim_release(&controller->claim);
}

/* What the other users' plants say of the bit rate, from the best case to the worst. */
enum others {
    OTHERS_ABSENT,
    OTHERS_AGREE,
    OTHERS_SILENT,
    OTHERS_DISAGREE,
};

static enum others ask_user(const struct can_controller *controller, unsigned user,
                            char holder[HOLDER_TEXT_SIZE])
{
    char resource[RESOURCE_SIZE];
    char same[HOLDER_TEXT_SIZE];
    if (user == controller->user_number ||
        !claim_find_holder(resource_of(controller, user, resource), holder)) {
        return OTHERS_ABSENT;
    }
    if (claim_find_holder(rate_resource_of(controller, user, 0, resource), same)) {
        return OTHERS_SILENT;
    }
    return claim_find_holder(rate_resource_of(controller, user, controller->bit_rate, resource),
                             same)
               ? OTHERS_AGREE
               : OTHERS_DISAGREE;
}

/* Gives the worst case, and who it is. */
static enum others ask_others(const struct can_controller *controller,
                              char holder[HOLDER_TEXT_SIZE])
{
    enum others worst = OTHERS_ABSENT;
    for (unsigned user = 0; user < USERS; user++) {
        char name[HOLDER_TEXT_SIZE];
        enum others answer = ask_user(controller, user, name);
        if (answer > worst) {
            worst = answer;
            text_format(holder, HOLDER_TEXT_SIZE, "%s", name);
        }
    }
    return worst;
}

static bool lacks_bit_rate(const struct can_controller *controller)
{
    return controller->bit_rate != 0 && !can_link_runs_at(&controller->link, controller->bit_rate);
}

/* Takes the interface down and up, with that bit rate unless 0. It ends up even if that fails. */
static int reopen(struct can_controller *controller, uint32_t bit_rate)
{
    int number = controller->link.up ? can_link_set_up(controller->index, false) : 0;
    if (number == 0 && bit_rate != 0) {
        number = can_link_set_bit_rate(controller->index, bit_rate);
    }
    if (number == 0 || controller->link.up) {
        int up_number = can_link_set_up(controller->index, true);
        number = number != 0 ? number : up_number;
    }
    (void)can_link_get(controller->index, &controller->link);
    return number;
}

fm_status can_controller_start(struct can_controller *controller, struct port *port,
                               struct error *error)
{
    const struct can_link *link = &controller->link;
    const char *name = controller->name;
    uint32_t wanted = controller->bit_rate;
    char holder[HOLDER_TEXT_SIZE];
    char word[NETIF_WORD_SIZE];

    become_user(controller, port);
    if (wanted == 0 || (link->up && can_link_runs_at(link, wanted))) {
        return FM_OK;
    }
    enum others others = ask_others(controller, holder);
    bool shared = others != OTHERS_ABSENT;
    if (shared && link->bit_rate != 0 && !can_link_runs_at(link, wanted)) {
        return error_set(
            error, FM_ERR_BUSY,
            "%s is in use at %u bit/s by %s, so it is not changed to %u; leave bitrate "
            "out, or stop that one first",
            name, link->bit_rate, holder, wanted);
    }
    if (others == OTHERS_DISAGREE && link->bit_rate == 0) {
        return error_set(error, FM_ERR_BUSY,
                         "%s is in use by %s, whose plant has another bitrate than %u; correct one "
                         "of them, or stop that one first",
                         name, holder, wanted);
    }
    /* An unknown rate is not a wrong one. It is set if that harms nobody, and otherwise trusted. */
    bool may_be_right = link->up && link->bit_rate == 0;
    if (may_be_right && (shared || !can_may_administer())) {
        return FM_OK;
    }
    if (!can_may_administer()) {
        const char *quoted = netif_quote(word, name);
        return error_set(error, FM_ERR_PERMISSION,
                         "%s is not up at %u bit/s, and changing that takes CAP_NET_ADMIN; run "
                         "`sudo ip link set %s down && sudo ip link set %s up type can bitrate %u`",
                         name, wanted, quoted, quoted, wanted);
    }
    int number = reopen(controller, lacks_bit_rate(controller) ? wanted : 0);
    if (number == 0 || (may_be_right && link->up)) {
        return FM_OK;
    }
    return netif_failure(name, "set the bit rate", "cap_net_admin", number, error);
}

/* The bit rate that a restart is to set, or 0 to leave it. */
static uint32_t rate_for_restart(const struct can_controller *controller)
{
    char holder[HOLDER_TEXT_SIZE];
    return lacks_bit_rate(controller) && ask_others(controller, holder) <= OTHERS_AGREE
               ? controller->bit_rate
               : 0;
}

fm_status can_controller_check_restart(const struct can_controller *controller, struct error *error)
{
    const struct can_link *link = &controller->link;
    if (!link->has_controller || link->bit_rate != 0 || rate_for_restart(controller) != 0) {
        return FM_OK;
    }
    return error_set(error, FM_ERR_BAD_CONFIG,
                     "%s reports no bit rate, as after `slcand -s6`, and without one its driver "
                     "cannot restart the adapter; set bitrate%s",
                     controller->name,
                     controller->bit_rate != 0 ? " in every plant that uses it" : "");
}

static fm_status refuse_restart(const char *name, uint32_t bit_rate, struct error *error)
{
    char word[NETIF_WORD_SIZE];
    char settings[sizeof " type can bitrate 4294967295"] = "";
    if (bit_rate != 0) {
        text_format(settings, sizeof settings, " type can bitrate %u", bit_rate);
    }
    const char *quoted = netif_quote(word, name);
    return error_set(error, FM_ERR_PERMISSION,
                     "restarting %s takes CAP_NET_ADMIN; run `sudo ip link set %s down && sudo "
                     "ip link set %s up%s`, and in future give this program that capability",
                     name, quoted, quoted, settings);
}

/*
 * The kernel's restart request is never sent. gs_usb and slcan do not support it, and kernels
 * without commit c1f3f9797c1f then follow a null pointer. Down and up works with every driver, and
 * also throws away the old frames that were waiting to be sent.
 */
fm_status can_controller_restart(struct can_controller *controller, fm_time bus_off_for,
                                 struct error *error)
{
    const struct can_link *link = &controller->link;
    const char *name = controller->name;
    if (can_link_get(controller->index, &controller->link) != 0 || !link->up ||
        (link->state != CAN_STATE_BUS_OFF && link->carrier)) {
        return FM_OK;
    }
    if (link->restart_ms != 0 && bus_off_for < FM_MS(link->restart_ms) + KERNEL_RESTART_GRACE) {
        return error_set(error, FM_ERR_SYSTEM,
                         "waiting for the kernel to restart %s (restart-ms %u)", name,
                         link->restart_ms);
    }
    uint32_t bit_rate = rate_for_restart(controller);
    if (!can_may_administer()) {
        return refuse_restart(name, bit_rate, error);
    }
    int number = reopen(controller, bit_rate);
    if (!link->up) {
        return error_set(
            error, FM_ERR_LINK_DOWN,
            "%s did not come up again after bus-off: %s; if this lasts, unplug the adapter", name,
            strerror(number != 0 ? number : ENETDOWN));
    }
    return link->state != CAN_STATE_BUS_OFF || number == 0
               ? FM_OK
               : netif_failure(name, "restart the controller", "cap_net_admin", number, error);
}
