#include "port/claim.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "port/fork.h"

enum {
    COMMAND_SIZE = 17, /* the kernel keeps 15 characters, and adds a newline */
    WAITING_ASKERS = 128,
};

static socklen_t address_of(const char *resource, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    char *name = address->sun_path + 1;
    text_format(name, sizeof address->sun_path - 1, "fieldmaster/%s", resource);
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + strlen(name));
}

static int open_socket(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* Not /proc/PID/cmdline, which waits for that process's memory map. */
static bool read_command(pid_t process, char command[COMMAND_SIZE])
{
    char path[sizeof "/proc/-2147483648/comm"];
    text_format(path, sizeof path, "/proc/%d/comm", (int)process);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t length = fd >= 0 ? read(fd, command, COMMAND_SIZE) : 0;
    fork_close(fd);
    command[length > 0 ? length - 1 : 0] = '\0';
    return length > 0;
}

void claim_name_process(pid_t process, char holder[HOLDER_TEXT_SIZE])
{
    char command[COMMAND_SIZE];
    if (process <= 0) {
        text_format(holder, HOLDER_TEXT_SIZE, "another process");
    } else if (process == getpid()) {
        text_format(holder, HOLDER_TEXT_SIZE, "this process");
    } else if (read_command(process, command)) {
        text_format(holder, HOLDER_TEXT_SIZE, "process %d (%s)", (int)process, command);
    } else {
        text_format(holder, HOLDER_TEXT_SIZE, "process %d", (int)process);
    }
}

/* The kernel gives the listener's credentials, so a holder that hangs is named too. */
bool claim_find_holder(const char *resource, char holder[HOLDER_TEXT_SIZE])
{
    struct sockaddr_un address;
    socklen_t size = address_of(resource, &address);
    struct ucred listener = {0};
    int fd = open_socket();
    bool connected = fd >= 0 && connect(fd, (struct sockaddr *)&address, size) == 0;
    bool held = connected || errno == EAGAIN;
    if (connected) {
        (void)getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &listener, &(socklen_t){sizeof listener});
    }
    fork_close(fd);
    claim_name_process(listener.pid, holder);
    return held;
}

static void on_asked(struct watcher *watcher, int events)
{
    (void)events;
    int asker = accept4(watcher->fd, NULL, NULL, SOCK_CLOEXEC);
    if (asker >= 0) {
        (void)close(asker);
    } else if (errno != EAGAIN && errno != EINTR) {
        watcher_set(watcher, -1, 0); /* as when out of descriptors: the loop would spin */
    }
}

int claim_take(struct claim *claim, struct port *port, const char *resource,
               char holder[HOLDER_TEXT_SIZE])
{
    struct sockaddr_un address;
    socklen_t size = address_of(resource, &address);
    int fd = open_socket();
    if (fd < 0) {
        return errno;
    }
    port_keep_from_children(port, fd);
    if (bind(fd, (struct sockaddr *)&address, size) != 0 || listen(fd, WAITING_ASKERS) != 0) {
        int number = errno;
        fork_close(fd);
        if (number == EADDRINUSE) {
            (void)claim_find_holder(resource, holder);
        }
        return number;
    }
    claim->fd = fd;
    claim->held = true;
    watcher_init(&claim->watcher, port->context.loop, on_asked);
    watcher_set(&claim->watcher, fd, EV_READ);
    return 0;
}

void claim_release(struct claim *claim)
{
    if (claim->held) {
        watcher_set(&claim->watcher, -1, 0);
        fork_close(claim->fd);
        claim->held = false;
    }
}
