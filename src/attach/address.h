/*
 * Where a master listens: an abstract socket whose name is made from the plant file's real path.
 * Such a socket needs no folder that both sides can reach, and goes away with its process.
 */
#ifndef FM_ATTACH_ADDRESS_H
#define FM_ATTACH_ADDRESS_H

#include <sys/socket.h>
#include <sys/un.h>

#include "util/base.h"

/* Never 0. A name that is not a file's stands for itself. */
uint64_t attach_plant_id(const char *path);

/* Returns the length of the address. */
socklen_t attach_address(uint64_t plant_id, struct sockaddr_un *address);

/* Who is at the other end of a connection. False with errno on failure. */
bool attach_peer(int fd, struct ucred *peer);

/* The one rule, which both ends apply: a master lets in its own user and root. */
static inline bool attach_admits(uid_t master, uid_t client)
{
    return client == master || client == 0;
}

#endif
