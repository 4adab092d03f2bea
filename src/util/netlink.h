/* Netlink: questions to the kernel, and the walk through the messages and attributes of its
 * answers. */
#ifndef FM_UTIL_NETLINK_H
#define FM_UTIL_NETLINK_H

#include <linux/netlink.h>

#include "util/base.h"

enum {
    NETLINK_QUESTION_MAX = 1024
};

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
    size_t size; /* at most NETLINK_QUESTION_MAX */
};

typedef void (*netlink_answer_fn)(struct netlink_bytes body, void *user);

/*
 * Gives the body of each answer to the callback, unless that is NULL. Returns 0 or an errno. It may
 * wait for one of the kernel's locks.
 */
int netlink_ask(const struct netlink_question *question, netlink_answer_fn answer, void *user);

/* Takes the first message off a datagram, and gives its body and type. */
struct netlink_bytes netlink_next_message(struct netlink_bytes *datagram, uint16_t *type);

/* What follows a body's fixed part. */
struct netlink_bytes netlink_skip(struct netlink_bytes bytes, size_t size);

/* Takes the first of the attributes off, and gives its value and type. */
struct netlink_bytes netlink_next(struct netlink_bytes *attributes, uint16_t *type);
struct netlink_bytes netlink_find(struct netlink_bytes attributes, uint16_t type);

/* A value as it is stored, or 0 or "" if it is absent or is no such thing. */
uint32_t netlink_u32(struct netlink_bytes value);
const char *netlink_text(struct netlink_bytes value);

#endif
