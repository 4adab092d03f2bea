/* Questions to the kernel over netlink. */
#ifndef FM_TOOLS_VERBS_DOCTOR_NETLINK_H
#define FM_TOOLS_VERBS_DOCTOR_NETLINK_H

#include <linux/netlink.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Part of an answer. Data is NULL for one that is absent. */
struct netlink_bytes {
    const uint8_t *data;
    size_t size;
};

struct netlink_question {
    int protocol;
    uint16_t type;
    bool lists; /* it asks for every object of the type */
    const void *body;
    size_t size;
};

/* Gives the body of each answer to the callback, unless that is NULL. Returns 0 or an errno. */
int netlink_ask(const struct netlink_question *question,
                void (*answer)(struct netlink_bytes body, void *user), void *user);

/* What follows a body's fixed part. */
struct netlink_bytes netlink_skip(struct netlink_bytes bytes, size_t size);

/* Takes the first of the attributes off, and gives its value and type. */
struct netlink_bytes netlink_next(struct netlink_bytes *attributes, uint16_t *type);
struct netlink_bytes netlink_find(struct netlink_bytes attributes, uint16_t type);

/* A value as it is stored, or 0 or "" if it is absent or is no such thing. */
uint32_t netlink_u32(struct netlink_bytes value);
const char *netlink_text(struct netlink_bytes value);

#endif
