/*
 * What happens to the library's descriptors when the application forks.
 *
 * A child inherits every descriptor. Most harm nobody, but a lock, a listening socket or a TCP
 * connection stays taken for as long as any child lives, even after its owner has been killed. So
 * those are closed in the child.
 */
#ifndef FM_PORT_FORK_H
#define FM_PORT_FORK_H

#include "util/base.h"

/* Changes in the child at each fork(). It makes no system call, unlike getpid(). Any thread. */
unsigned fork_generation(void);

/*
 * In a child, the descriptor's number will stand for an inert one. Close it with fork_close().
 * Descriptors from FORK_DESCRIPTORS on are inherited as usual.
 */
void fork_keep_from_children(int fd);

/* Makes fd stand for the new descriptor, which is closed. If that is negative, fd stays. */
void fork_replace(int fd, int replacement);

/* As close(), for any descriptor. A negative one is allowed. */
void fork_close(int fd);

enum {
    FORK_DESCRIPTORS = 65536
};

#endif
