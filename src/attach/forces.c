/* Who forces which outputs, and until when. device_outputs() applies them. */
#include <string.h>

#include "attach/server.h"

static void end_force(struct attach_server *server, size_t index, const char *why)
{
    struct served_device *served = &server->served_devices[index];
    fm_device *device = server->devices.items[index];
    device_report(device, FM_OK, "its outputs are no longer forced, as process %ld %s",
                  (long)served->forcer->process, why);
    device->outputs.force = NULL;
    served->forcer = NULL;
    server->force_count--;
    node_wake(&device->network->node);
}

static void extend(struct served_device *served)
{
    served->force.until =
        time_min(served->force_ends, served->forcer->heard + ATTACH_SILENCE_LIMIT);
}

static bool has_any_bit(const uint8_t *mask, size_t size)
{
    for (size_t i = 0; mask != NULL && i < size; i++) {
        if (mask[i] != 0) {
            return true;
        }
    }
    return false;
}

fm_status force_set(struct client *client, size_t device, const uint8_t *values,
                    const uint8_t *mask, fm_time ends, struct error *error)
{
    struct attach_server *server = client->server;
    struct served_device *served = &server->served_devices[device];
    fm_device *forced = server->devices.items[device];
    if (served->forcer != NULL && served->forcer != client) {
        return error_set(error, FM_ERR_BUSY, "process %ld is already forcing %s",
                         (long)served->forcer->process, forced->name);
    }
    if (!has_any_bit(mask, forced->output_size)) {
        if (served->forcer != NULL) {
            end_force(server, device, "has let them go");
        }
        return FM_OK;
    }
    if (list_find(&forced->network->attached, forced) < 0) {
        return error_set(error, FM_ERR_WRONG_STATE, "it does not drive %s", forced->name);
    }
    if (served->forcer == NULL) {
        server->force_count++;
        device_report(forced, FM_OK, "its outputs are forced by process %ld",
                      (long)client->process);
    }
    memcpy(served->force.values, values, forced->output_size);
    memcpy(served->force.mask, mask, forced->output_size);
    served->forcer = client;
    served->force_ends = ends;
    extend(served);
    forced->outputs.force = &served->force;
    node_wake(&forced->network->node);
    return FM_OK;
}

void forces_renew(const struct client *client)
{
    const struct attach_server *server = client->server;
    for (size_t i = 0; server->force_count > 0 && i < server->devices.count; i++) {
        if (server->served_devices[i].forcer == client) {
            extend(&server->served_devices[i]);
        }
    }
}

void forces_end(struct attach_server *server, const struct client *gone)
{
    fm_time now = fm_master_now(server->master);
    for (size_t i = 0; server->force_count > 0 && i < server->devices.count; i++) {
        const struct served_device *served = &server->served_devices[i];
        if (served->forcer == NULL) {
            continue;
        }
        if (served->forcer == gone) {
            end_force(server, i, "has gone");
        } else if (now >= served->force.until) {
            end_force(server, i,
                      now >= served->force_ends ? "has not renewed them" : "has fallen silent");
        }
    }
}
