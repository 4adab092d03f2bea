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
    RESOURCE_SIZE = sizeof "can/4294967295/64",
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
}

static bool find_other_user(const struct can_controller *controller, char holder[HOLDER_TEXT_SIZE])
{
    char resource[RESOURCE_SIZE];
    for (unsigned user = 0; user < USERS; user++) {
        if (user != controller->user_number &&
            claim_find_holder(resource_of(controller, user, resource), holder)) {
            return true;
        }
    }
    return false;
}

static bool lacks_bit_rate(const struct can_controller *controller)
{
    return controller->bit_rate != 0 && !can_link_runs_at(&controller->link, controller->bit_rate);
}

/* Takes the interface down and up, with the plant's bit rate. It ends up even if that fails. */
static int reopen(struct can_controller *controller)
{
    int number = controller->link.up ? can_link_set_up(controller->index, false) : 0;
    if (number == 0 && lacks_bit_rate(controller)) {
        number = can_link_set_bit_rate(controller->index, controller->bit_rate);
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
    bool shared = find_other_user(controller, holder);
    if (shared && link->bit_rate != 0 && !can_link_runs_at(link, wanted)) {
        return error_set(
            error, FM_ERR_BUSY,
            "%s is in use at %u bit/s by %s, so it is not changed to %u; leave bitrate "
            "out, or stop that one first",
            name, link->bit_rate, holder, wanted);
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
    int number = reopen(controller);
    if (number == 0 || (may_be_right && link->up)) {
        return FM_OK;
    }
    return netif_failure(name, "set the bit rate", "cap_net_admin", number, error);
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
    char word[NETIF_WORD_SIZE];
    if (can_link_get(controller->index, &controller->link) != 0 || !link->up ||
        link->state != CAN_STATE_BUS_OFF) {
        return FM_OK;
    }
    if (link->restart_ms != 0 && bus_off_for < FM_MS(link->restart_ms) + KERNEL_RESTART_GRACE) {
        return error_set(error, FM_ERR_SYSTEM,
                         "waiting for the kernel to restart %s (restart-ms %u)", name,
                         link->restart_ms);
    }
    if (!can_may_administer()) {
        /* slcan's down and up reach the adapter only if the kernel knows the bit rate. */
        char settings[sizeof " type can bitrate 4294967295"] = "";
        if (lacks_bit_rate(controller)) {
            text_format(settings, sizeof settings, " type can bitrate %u", controller->bit_rate);
        }
        const char *quoted = netif_quote(word, name);
        return error_set(error, FM_ERR_PERMISSION,
                         "restarting %s takes CAP_NET_ADMIN; run `sudo ip link set %s down && sudo "
                         "ip link set %s up%s`, and in future give this program that capability",
                         name, quoted, quoted, settings);
    }
    int number = reopen(controller);
    if (!link->up) {
        return error_set(error, FM_ERR_LINK_DOWN, "%s did not come up again after bus-off: %s",
                         name, strerror(number != 0 ? number : ENETDOWN));
    }
    return link->state != CAN_STATE_BUS_OFF || number == 0
               ? FM_OK
               : netif_failure(name, "restart the controller", "cap_net_admin", number, error);
}
