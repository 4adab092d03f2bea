#include "devicenet/puppet.h"

#include <linux/can.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    PAIRS_MAX = 32,
    MESSAGE_MASK = 7,
    RESPONSE_MESSAGE = 3,
};

struct pair {
    struct can_frame request; /* the first byte of each is left for the header */
    struct can_frame answer;
    bool used;
};

static void set_body(struct can_frame *frame, const char *hex)
{
    frame->len = (uint8_t)(1 + from_hex(hex, frame->data + 1, CAN_MAX_DLEN - 1));
}

static size_t read_script(const char *script, struct pair *pairs)
{
    size_t count = 0;
    char id[4];
    char request[16];
    char answer[16];
    for (int used = 0; sscanf(script, " %3s#%15[^>]>%15s%n", id, request, answer, &used) == 3;
         script += used) {
        assert_true(count < PAIRS_MAX);
        struct pair *pair = &pairs[count++];
        pair->request.can_id = (canid_t)strtoul(id, NULL, 16);
        pair->answer.can_id = (pair->request.can_id & ~(canid_t)MESSAGE_MASK) | RESPONSE_MESSAGE;
        set_body(&pair->request, request);
        set_body(&pair->answer, answer);
    }
    assert_string_equal(script, "");
    return count;
}

static int serve(int socket, struct pair *pairs, size_t count)
{
    struct can_frame frame;
    while (read(socket, &frame, sizeof frame) == sizeof frame) {
        for (struct pair *pair = pairs; pair < pairs + count; pair++) {
            if (frame.can_id == pair->request.can_id && frame.len == pair->request.len &&
                memcmp(frame.data + 1, pair->request.data + 1, frame.len - 1U) == 0) {
                pair->answer.data[0] = frame.data[0];
                pair->used = send(socket, &pair->answer, sizeof frame, MSG_NOSIGNAL) > 0;
            }
        }
    }
    int unused = 0;
    for (size_t i = 0; i < count; i++) {
        unused += !pairs[i].used;
    }
    return unused;
}

pid_t puppet_start(const char *script, int *socket)
{
    struct pair pairs[PAIRS_MAX] = {0};
    size_t count = read_script(script, pairs);
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
    pid_t process = fork();
    assert_true(process >= 0);
    if (process == 0) {
        close(ends[0]);
        _exit(serve(ends[1], pairs, count));
    }
    close(ends[1]);
    *socket = ends[0];
    return process;
}
