/* What a node says without being asked: duplicate MAC ID checks, heartbeats and shutdowns. */
#include "devicenet/codec/names.h"
#include "devicenet/scanner/scanner.h"

/* A running slave answers a rival's check well within this. */
#define DEFENCE_TIME FM_MS(500)
#define WARNING_INTERVAL FM_SECONDS(1)

static bool may_warn(struct dn_remote *remote)
{
    return remote->device != NULL &&
           rate_limit_allows(&remote->warnings, remote->scanner->now, WARNING_INTERVAL);
}

/* Whatever we had with the node is gone, and what comes back may be another kind of node. */
static void take_restart(struct dn_remote *remote, const char *cause)
{
    bool was_open = remote->connection.state == DN_EXPLICIT_OPEN;
    if (was_open) {
        dn_remote_forget(remote, &(struct dn_answer){.status = FM_ERR_NO_RESPONSE, .cause = cause});
    }
    if (remote->connection.state == DN_EXPLICIT_CLOSED) {
        remote->connection.via = DN_VIA_UNKNOWN;
    }
}

/* A request means either that the node has restarted, or that a rival wants its address. */
void dn_remote_take_check(struct dn_remote *remote, const struct dn_check *check)
{
    struct dn_io *io = &remote->io;
    if (check->is_response) {
        io->restart_limit = FM_NEVER;
        if (may_warn(remote)) {
            device_report(remote->device, FM_ERR_DUPLICATE_ADDRESS,
                          "duplicate MAC ID: a second node tried to join at this address, and the "
                          "one with vendor %u and serial %08X kept it; give the other one another",
                          check->vendor, check->serial);
        }
    } else if (io->connected) {
        io->restart_limit = time_min(io->restart_limit, remote->scanner->now + DEFENCE_TIME);
        dn_remote_wake(remote);
    } else {
        take_restart(remote, "the node has restarted");
    }
}

static void take_heartbeat(struct dn_remote *remote, const struct dn_notice *notice)
{
    uint8_t faults = notice->flags & DN_HEARTBEAT_FAULTS;
    if (faults == remote->heartbeat_faults || !may_warn(remote)) {
        return;
    }
    remote->heartbeat_faults = faults;
    device_report(remote->device, faults != 0 ? FM_ERR_DEVICE_ALARM : FM_OK,
                  "its heartbeat reports %s (state %u, flags %02X)",
                  faults != 0 ? "a fault" : "no more faults", notice->device_state, notice->flags);
}

void dn_remote_take_notice(struct dn_remote *remote, const struct dn_notice *notice)
{
    if (notice->service == DN_SERVICE_HEARTBEAT) {
        take_heartbeat(remote, notice);
        return;
    }
    const char *name = dn_shutdown_name(notice->code);
    char cause[MESSAGE_SIZE];
    text_format(cause, sizeof cause, "the node has shut down: %s (code %04X, from object %u/%u)",
                name != NULL ? name : "see its manual", notice->code, notice->class_id,
                notice->instance);
    if (remote->io.connected) {
        dn_io_lose(remote, FM_ERR_NO_RESPONSE, cause);
    } else {
        take_restart(remote, cause);
    }
}
