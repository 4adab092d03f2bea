#include "util/netlink.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    DATAGRAM_SIZE = 32768, /* the most that the kernel packs into one */
    LAST_ERRNO = 4095,
    UNFINISHED = -1,
};

struct netlink_bytes netlink_skip(struct netlink_bytes bytes, size_t size)
{
    size_t aligned = NLMSG_ALIGN(size);
    return aligned < bytes.size ? (struct netlink_bytes){bytes.data + aligned, bytes.size - aligned}
                                : (struct netlink_bytes){0};
}

struct netlink_bytes netlink_next_message(struct netlink_bytes *datagram, uint16_t *type)
{
    struct nlmsghdr head = {0};
    if (datagram->size >= sizeof head) {
        memcpy(&head, datagram->data, sizeof head);
    }
    if (head.nlmsg_len < sizeof head || head.nlmsg_len > datagram->size) {
        return (struct netlink_bytes){0};
    }
    struct netlink_bytes body = {datagram->data + sizeof head, head.nlmsg_len - sizeof head};
    *type = head.nlmsg_type;
    *datagram = netlink_skip(*datagram, head.nlmsg_len);
    return body;
}

struct netlink_bytes netlink_next(struct netlink_bytes *attributes, uint16_t *type)
{
    struct nlattr head = {0};
    if (attributes->size >= sizeof head) {
        memcpy(&head, attributes->data, sizeof head);
    }
    if (head.nla_len < sizeof head || head.nla_len > attributes->size) {
        return (struct netlink_bytes){0};
    }
    struct netlink_bytes value = {attributes->data + sizeof head, head.nla_len - sizeof head};
    *type = head.nla_type & (uint16_t)NLA_TYPE_MASK;
    *attributes = netlink_skip(*attributes, head.nla_len);
    return value;
}

struct netlink_bytes netlink_find(struct netlink_bytes attributes, uint16_t type)
{
    struct netlink_bytes value;
    uint16_t found = 0;
    do {
        value = netlink_next(&attributes, &found);
    } while (value.data != NULL && found != type);
    return value;
}

uint32_t netlink_u32(struct netlink_bytes value)
{
    uint32_t number = 0;
    if (value.size >= sizeof number) {
        memcpy(&number, value.data, sizeof number);
    }
    return number;
}

const char *netlink_text(struct netlink_bytes value)
{
    return value.size > 0 && memchr(value.data, '\0', value.size) != NULL ? (const char *)value.data
                                                                          : "";
}

static int read_answers(int fd, netlink_answer_fn answer, void *user)
{
    uint8_t datagram[DATAGRAM_SIZE];
    ssize_t size = recv(fd, datagram, sizeof datagram, 0);
    if (size < 0) {
        return errno;
    }
    for (struct netlink_bytes rest = {datagram, (size_t)size}; rest.size > 0;) {
        uint16_t type = 0;
        struct netlink_bytes body = netlink_next_message(&rest, &type);
        if (body.data == NULL) {
            return EMSGSIZE;
        }
        if (type == NLMSG_DONE || type == NLMSG_ERROR) {
            uint32_t number = 0U - netlink_u32(body); /* it is stored negated */
            return number <= LAST_ERRNO ? (int)number : EPROTO;
        }
        if (answer != NULL) {
            answer(body, user);
        }
    }
    return UNFINISHED;
}

int netlink_ask(const struct netlink_question *question, netlink_answer_fn answer, void *user)
{
    uint8_t request[NLMSG_SPACE(NETLINK_QUESTION_MAX)];
    struct nlmsghdr header = {
        .nlmsg_len = (uint32_t)(sizeof header + question->size),
        .nlmsg_type = question->type,
        .nlmsg_flags = NLM_F_REQUEST | (question->lists ? NLM_F_DUMP : NLM_F_ACK),
    };
    if (header.nlmsg_len > sizeof request) {
        return EMSGSIZE;
    }
    memcpy(request, &header, sizeof header);
    memcpy(request + sizeof header, question->body, question->size);
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, question->protocol);
    if (fd < 0) {
        return errno;
    }
    int result = send(fd, request, header.nlmsg_len, 0) < 0 ? errno : UNFINISHED;
    while (result == UNFINISHED) {
        result = read_answers(fd, answer, user);
    }
    (void)close(fd);
    return result;
}
