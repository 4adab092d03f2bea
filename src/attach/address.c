#include "attach/address.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "core/master.h"
#include "util/hash.h"

/* A path may be longer than a socket's name, so the name holds its hash. */
uint64_t attach_plant_id(const char *path)
{
    char resolved[PATH_MAX];
    uint64_t hash = HASH_START;
    for (const char *at = realpath(path, resolved) != NULL ? resolved : path; *at != '\0'; at++) {
        hash = hash_add(hash, (uint8_t)*at);
    }
    return hash != 0 ? hash : 1;
}

socklen_t attach_address(uint64_t plant_id, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    char *name = address->sun_path + 1;
    text_format(name, sizeof address->sun_path - 1, "fieldmaster/%016" PRIx64, plant_id);
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + strlen(name));
}

bool attach_peer(int fd, struct ucred *peer)
{
    socklen_t size = sizeof *peer;
    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, peer, &size) == 0;
}

void attach_note_plant(fm_master *master, const char *path)
{
    if (master->plant_id == 0) {
        master->plant_id = attach_plant_id(path);
    }
}

fm_status fm_master_set_attach(fm_master *master, fm_attach attach, const char *plant)
{
    if ((unsigned)attach > FM_ATTACH_WRITE) {
        return master_fail(master, FM_ERR_INVALID_ARGUMENT, "%d is not an fm_attach", (int)attach);
    }
    fm_status status = master_require_unfrozen(master);
    if (status == FM_OK) {
        master->keys.attach = attach;
        master->plant_id = plant != NULL ? attach_plant_id(plant) : master->plant_id;
    }
    return status;
}
