/*
 * The readers of netlink messages, with a mock kernel that answers anything. An input is a byte
 * that chooses the reader, and then the datagrams, each after 16 bits of length. No socket is
 * opened.
 */
#include <errno.h>
#include <sys/socket.h>

#include "port/udp/address_table.h"
#include "support/fuzz.h"
#include "util/can_link.h"
#include "verbs/doctor/ruleset.h"

enum {
    NO_DESCRIPTOR = 1 << 20, /* closing it does nothing */
    NOTICES_LOST = 0xFFFF,   /* in place of a length */
};

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
int __wrap_socket(int domain, int type, int protocol);
ssize_t __wrap_send(int fd, const void *bytes, size_t size, int flags);
ssize_t __wrap_recv(int fd, void *bytes, size_t size, int flags);

static struct input answers;

int __wrap_socket(int domain, int type, int protocol)
{
    (void)type;
    (void)protocol;
    require(domain == AF_NETLINK);
    return NO_DESCRIPTOR;
}

ssize_t __wrap_send(int fd, const void *bytes, size_t size, int flags)
{
    (void)flags;
    require(fd == NO_DESCRIPTOR && ((const struct nlmsghdr *)bytes)->nlmsg_len == size);
    return (ssize_t)size;
}

ssize_t __wrap_recv(int fd, void *bytes, size_t size, int flags)
{
    (void)flags;
    require(fd == NO_DESCRIPTOR);
    size_t length = take(&answers);
    length |= (size_t)take(&answers) << 8;
    if (answers.size == 0 || length == NOTICES_LOST) {
        errno = answers.size == 0 ? EAGAIN : ENOBUFS;
        return -1;
    }
    length = size_min(size_min(length, size), answers.size);
    take_bytes(&answers, bytes, length);
    return (ssize_t)length;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void read_can_link(void)
{
    struct can_link link;
    if (can_link_get(1, &link) == 0) {
        require(link.has_controller || link.bit_rate == 0);
        (void)can_link_runs_at(&link, 500000);
    }
}

static void read_addresses(void)
{
    struct address_table table = {.interface = "lo", .index = 1};
    struct error error;
    (void)address_table_load(&table, &error);
    (void)address_table_update(&table, NO_DESCRIPTOR);
    require(table.count <= ADDRESS_TABLE_SIZE);
}

static void read_firewall(bool incoming)
{
    const struct trial_datagram datagram = {"lo",       1,          incoming, true,
                                            0x7F000002, 0x7FFFFFFF, 55003,    55000};
    const struct ruleset_entry *chain = NULL;
    struct ruleset ruleset;
    if (ruleset_load(&ruleset) == 0) {
        require(ruleset_judge(&ruleset, &datagram, &chain) == FATE_PASSES || chain != NULL);
    }
    ruleset_free(&ruleset);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    answers = (struct input){data, size};
    unsigned reader = take(&answers) % 4U;
    if (reader == 0) {
        read_can_link();
    } else if (reader == 1) {
        read_addresses();
    } else {
        read_firewall(reader == 2);
    }
    return 0;
}
