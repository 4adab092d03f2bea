/*
 * A claim keeps other masters on this host off a resource, and tells them who has it.
 *
 * It is a listening abstract Unix socket. So it belongs to the network namespace, as interfaces do,
 * needs no privilege and no file, and ends with its process however that ends. A forked child does
 * not keep it. It binds only programs that use this library.
 */
#ifndef FM_PORT_CLAIM_H
#define FM_PORT_CLAIM_H

#include <sys/types.h>

#include "port/port.h"

enum {
    HOLDER_TEXT_SIZE = 64
};

/* Zeroed, it holds nothing. */
struct claim {
    struct watcher watcher; /* hangs up on those who asked for the holder */
    int fd;
    bool held;
};

/*
 * The resource is a name such as "ethernet/3". Returns 0, or an errno. With EADDRINUSE somebody has
 * it, and holder says who, as in "process 812 (fieldmaster)" or "this process".
 */
int claim_take(struct claim *claim, struct port *port, const char *resource,
               char holder[HOLDER_TEXT_SIZE]);

void claim_release(struct claim *claim);

/* Whether anybody has it, and if so who. */
bool claim_find_holder(const char *resource, char holder[HOLDER_TEXT_SIZE]);

/* Words a process as a holder. A pid of 0 or less is one that we cannot see. */
void claim_name_process(pid_t process, char holder[HOLDER_TEXT_SIZE]);

#endif
