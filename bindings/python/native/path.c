#include "path.h"

#include <fieldmaster/servo.h>
#include <stdlib.h>
#include <string.h>

#include "lock.h"

enum {
    /* The last target is repeated, so that the drive has taken it before the motion is ended. */
    SETTLING_CYCLES = 4
};

struct path {
    LIST_ENTRY(path) link;
    size_t axis_count;
    size_t point_count;
    size_t given;   /* the number of points, repeats included */
    uint64_t cycle; /* the communication cycle in which the last of them was given */
    fm_reply_fn callback;
    void *user;
    int32_t *targets; /* they lie behind the axes */
    fm_device *axes[];
};

static void finish(struct path *path, fm_status status, const char *message)
{
    fm_reply reply = {
        .size = sizeof reply, .status = status, .message = message, .text = "", .json = ""};
    path->callback(&reply, path->user); /* first, as the calls below may overwrite the message */
    for (size_t i = 0; i < path->axis_count && path->given > 0; i++) {
        (void)fm_servo_cancel(path->axes[i], true);
    }
    LIST_REMOVE(path, link);
    free(path);
}

static fm_status give_next_point(struct path *path)
{
    size_t point = path->given < path->point_count ? path->given : path->point_count - 1;
    fm_status status = FM_OK;
    path->given++;
    for (size_t i = 0; i < path->axis_count && status == FM_OK; i++) {
        fm_servo_motion motion = {.size = sizeof motion,
                                  .command = FM_SERVO_INTERPOLATE,
                                  .position = path->targets[point * path->axis_count + i],
                                  .torque_limit = FM_SERVO_UNLIMITED};
        status = fm_servo_move(path->axes[i], &motion);
    }
    return status;
}

static void advance(struct path *path, const fm_master *master)
{
    fm_servo_status first = {.size = sizeof first};
    (void)fm_servo_get_status(path->axes[0], &first);
    if (path->given > 0 && first.cycles == path->cycle) {
        return; /* a communication cycle may span several of the network's */
    }
    path->cycle = first.cycles;
    if (path->given == path->point_count + SETTLING_CYCLES) {
        finish(path, FM_OK, "");
        return;
    }
    fm_status status = give_next_point(path);
    if (status != FM_OK) {
        finish(path, status, fm_master_error(master));
    }
}

void paths_on_cycle(fm_network *network, void *paths)
{
    struct path *next = NULL;
    for (struct path *path = LIST_FIRST((struct paths *)paths); path != NULL; path = next) {
        next = LIST_NEXT(path, link);
        if (fm_device_network(path->axes[0]) == network) {
            advance(path, fm_network_master(network));
        }
    }
}

void paths_cancel_all(struct paths *paths)
{
    struct path *next = NULL;
    for (struct path *path = LIST_FIRST(paths); path != NULL; path = next) {
        next = LIST_NEXT(path, link);
        finish(path, FM_ERR_CANCELLED, "the master was closed");
    }
}

fm_status locked_follow(fmpy_host *host, char **text, fm_device *const *axes, size_t axis_count,
                        const int32_t *targets, size_t point_count, fm_time timeout,
                        fm_reply_fn callback, void *user, fm_request_id *id)
{
    (void)timeout;
    size_t size = point_count * axis_count * sizeof *targets;
    struct path *path = calloc(1, sizeof *path + axis_count * sizeof(fm_device *) + size);
    if (path == NULL) {
        *text = strdup("there is no memory for the path");
        return FM_ERR_NO_MEMORY;
    }
    for (size_t i = 0; i < axis_count; i++) {
        path->axes[i] = axes[i];
    }
    path->targets = memcpy(path->axes + axis_count, targets, size);
    path->axis_count = axis_count;
    path->point_count = point_count;
    path->callback = callback;
    path->user = user;
    *id = 1; /* paths are told apart by their user pointers */

    host_lock(host);
    LIST_INSERT_HEAD(host_paths(host), path, link);
    return host_unlock_with_status(host, text, FM_OK);
}

static bool has_axis(const struct path *path, const fm_device *axis)
{
    for (size_t i = 0; i < path->axis_count; i++) {
        if (path->axes[i] == axis) {
            return true;
        }
    }
    return false;
}

bool locked_cancel_path(fmpy_host *host, char **text, const fm_device *axis, const void *user)
{
    host_lock(host);
    struct path *path = LIST_FIRST(host_paths(host));
    while (path != NULL && path->user != user && !has_axis(path, axis)) {
        path = LIST_NEXT(path, link);
    }
    bool found = path != NULL;
    if (found) {
        finish(path, FM_ERR_CANCELLED, "the path was cancelled");
    }
    host_unlock_with_text(host, text, NULL);
    return found;
}
