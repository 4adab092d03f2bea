/* A view's connection. */
#include "attach/view.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "attach/address.h"
#include "port/fork.h"
#include "util/sized.h"

#define KEEP_ALIVE_INTERVAL (ATTACH_SILENCE_LIMIT / 8)

static void invalidate_inputs(const struct attach_view *view)
{
    for (size_t i = 0; view->mirror.master->frozen && i < view->mirror.devices.count; i++) {
        device_invalidate(view->mirror.devices.items[i]);
    }
}

static fm_status fail(const struct attach_view *view, fm_status status, const char *cause)
{
    return master_fail(view->mirror.master, status, "the master in process %lld: %s",
                       (long long)view->info.process, cause);
}

static void disconnect(struct attach_view *view)
{
    fork_close(view->fd);
    view->fd = -1;
    invalidate_inputs(view);
}

static fm_status detach(struct attach_view *view, fm_status status, const char *cause)
{
    disconnect(view);
    (void)fail(view, status, cause);
    error_set(&view->failure, status, "%s", fm_master_error(view->mirror.master));
    view_abandon_request(view, &view->failure);
    return status;
}

static fm_status time_out(const struct attach_view *view)
{
    invalidate_inputs(view);
    return fail(view, FM_ERR_TIMEOUT, "it does not answer; its loop is stalled or stopped");
}

/* False once the deadline has passed. */
static bool await_socket(int fd, short events, fm_time deadline)
{
    fm_time left = time_min(deadline - clock_monotonic(), FM_SECONDS(1));
    if (left <= 0) {
        return false;
    }
    struct timespec time = {(time_t)(left / FM_SECONDS(1)), (long)(left % FM_SECONDS(1))};
    (void)ppoll(&(struct pollfd){.fd = fd, .events = events}, 1, &time, NULL);
    return true;
}

/* FM_ERR_TIMEOUT leaves no message. */
static fm_status receive(struct attach_view *view, fm_time deadline)
{
    for (;;) {
        ssize_t length = recv(view->fd, view->inbox, sizeof view->inbox, MSG_DONTWAIT);
        if (length > 0) {
            view->unread = (struct reader){.at = view->inbox, .left = (size_t)length};
            return FM_OK;
        }
        /*
         * ECONNRESET comes once, ahead of what is still unread. Reading goes on, since the master
         * may have said why it closed.
         */
        if (length == 0 || (errno != EAGAIN && errno != EINTR && errno != ECONNRESET)) {
            return detach(view, FM_ERR_LINK_DOWN, "it has stopped, or has dropped this client");
        }
        if (errno == EAGAIN && !await_socket(view->fd, POLLIN, deadline)) {
            return FM_ERR_TIMEOUT;
        }
    }
}

static fm_status take_record(struct attach_view *view, fm_time deadline)
{
    fm_status status = view->unread.left > 0 ? FM_OK : receive(view, deadline);
    if (status != FM_OK) {
        return status;
    }
    uint32_t type = 0;
    struct reader record;
    status = read_record(&view->unread, &type, &record) ? view_take(view, type, &record)
                                                        : FM_ERR_PROTOCOL;
    if (status == FM_OK) {
        return FM_OK;
    }
    return detach(view, status,
                  status == FM_ERR_NO_MEMORY ? "out of memory" : "its answer makes no sense");
}

static fm_status await_done(struct attach_view *view, fm_time deadline)
{
    while (view->awaits_done) {
        bool is_late = view->unread.left == 0 && clock_monotonic() > deadline;
        fm_status status = take_record(view, deadline);
        /*
         * Past the deadline only the message in hand is finished, so endless records cannot hold
         * us.
         */
        while (is_late && status == FM_OK && view->awaits_done) {
            status = view->unread.left > 0 ? take_record(view, deadline) : FM_ERR_TIMEOUT;
        }
        if (status != FM_OK) {
            return status == FM_ERR_TIMEOUT ? time_out(view) : status;
        }
    }
    return FM_OK;
}

static fm_status require_attached(fm_master *master)
{
    const struct attach_view *view = master->view;
    if (view == NULL || view->is_new) {
        return master_fail(master, FM_ERR_WRONG_STATE, "this is not an attached view");
    }
    if (view->in_callback) {
        return master_fail(master, FM_ERR_WRONG_STATE, "a view's callback can only read the view");
    }
    return view->fd >= 0 ? FM_OK
                         : master_fail(master, view->failure.status, "%s", view->failure.message);
}

static void begin(struct attach_view *view, enum record_type type)
{
    view->last_sent = clock_monotonic();
    view->request = (struct writer){.bytes = view->outbox, .capacity = sizeof view->outbox};
    write_begin(&view->request, type);
    write_number(&view->request, view->last_sent);
}

/* False only if the socket is full. A hang-up shows when we read. */
static bool try_sending(struct attach_view *view)
{
    write_end(&view->request);
    return send(view->fd, view->outbox, view->request.length, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0 ||
           (errno != EAGAIN && errno != EINTR);
}

fm_status view_begin(fm_master *master, enum record_type type, fm_time deadline)
{
    fm_status status = require_attached(master);
    if (status == FM_OK) {
        status = await_done(master->view, deadline);
    }
    if (status == FM_OK) {
        begin(master->view, type);
    }
    return status;
}

fm_status view_ask(fm_master *master, fm_time deadline)
{
    struct attach_view *view = master->view;
    if (view->request.overflowed) {
        return master_fail(master, FM_ERR_OUT_OF_RANGE, "the request is longer than %d bytes",
                           ATTACH_MESSAGE_MAX);
    }
    while (!try_sending(view)) {
        if (!await_socket(view->fd, POLLOUT, deadline)) {
            return time_out(view);
        }
    }
    view->awaits_done = true;
    fm_status status = await_done(view, deadline);
    if (status != FM_OK || view->done.status == FM_OK) {
        return status;
    }
    return fail(view, view->done.status, view->done.message);
}

fm_status fm_view_refresh(fm_master *view, fm_time timeout)
{
    fm_time deadline = time_after(clock_monotonic(), timeout > 0 ? timeout : ATTACH_ANSWER_LIMIT);
    fm_status status = view_begin(view, REQUEST_STATE, deadline);
    return status == FM_OK ? view_ask(view, deadline) : status;
}

/* Returns when it is next due. */
static fm_time keep_alive(struct attach_view *view)
{
    if (view->has_forced && clock_monotonic() - view->last_sent >= KEEP_ALIVE_INTERVAL) {
        begin(view, REQUEST_KEEP_ALIVE);
        (void)try_sending(view);
    }
    return view->has_forced ? view->last_sent + KEEP_ALIVE_INTERVAL : FM_NEVER;
}

fm_status fm_view_wait(fm_master *view, fm_time duration)
{
    enum {
        LATE_MESSAGES = 16 /* that are still taken once the time is up */
    };
    fm_status status = require_attached(view);
    if (status != FM_OK) {
        return status;
    }
    struct attach_view *link = view->view;
    fm_time deadline = time_after(clock_monotonic(), time_max(duration, 0));
    bool had_asked = link->asked != NULL;
    for (int late = 0; late < LATE_MESSAGES && (!had_asked || link->asked != NULL);) {
        status = take_record(link, time_min(deadline, keep_alive(link)));
        if (status != FM_OK && status != FM_ERR_TIMEOUT) {
            return status;
        }
        if (link->unread.left == 0 && clock_monotonic() >= deadline) {
            late += status == FM_OK ? 1 : LATE_MESSAGES;
        }
    }
    return FM_OK;
}

/* Attaching. */

fm_status view_adopt(fm_master *master, int fd)
{
    struct attach_view *view = master->view;
    view->is_new = false;
    view->fd = fd;
    begin(view, REQUEST_HELLO);
    write_number(&view->request, ATTACH_VERSION);
    fm_status status = view_ask(master, clock_monotonic() + ATTACH_ANSWER_LIMIT);
    if (status == FM_OK && (status = mirror_complete(&view->mirror)) != FM_OK) {
        return detach(view, status, "its plant cannot be copied");
    }
    master->frozen = status == FM_OK;
    if (status == FM_OK) {
        status = fm_view_refresh(master, 0);
    }
    if (status != FM_OK) {
        error_set(&view->failure, status, "%s", fm_master_error(master));
        disconnect(view);
    }
    return status;
}

static fm_status connect_to(fm_master *master, int fd, const char *plant)
{
    struct sockaddr_un address;
    socklen_t length = attach_address(attach_plant_id(plant), &address);
    struct ucred peer;
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, length) != 0 ||
        !attach_peer(fd, &peer)) {
        if (errno == ECONNREFUSED || errno == EPROTOTYPE) {
            return master_fail(master, FM_ERR_NOT_FOUND,
                               "no master of %s is running, or it has attach = off", plant);
        }
        return master_fail(master, errno == EAGAIN ? FM_ERR_BUSY : FM_ERR_SYSTEM,
                           "cannot reach the master of %s: %s", plant, strerror(errno));
    }
    master->view->info.process = peer.pid;
    master->view->info.user = peer.uid;
    if (!attach_admits(peer.uid, geteuid())) {
        return master_fail(master, FM_ERR_PERMISSION,
                           "%s is served by process %ld of user %lu; only that user and root may "
                           "attach",
                           plant, (long)peer.pid, (unsigned long)peer.uid);
    }
    return FM_OK;
}

fm_status fm_view_attach(fm_master *view, const char *plant)
{
    if (view->view == NULL || !view->view->is_new || view->networks.count > 0) {
        return master_fail(view, FM_ERR_WRONG_STATE, "only a new view can attach");
    }
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    fork_keep_from_children(fd);
    fm_status status = connect_to(view, fd, plant);
    if (status != FM_OK) {
        fork_close(fd);
        return status;
    }
    return view_adopt(view, fd);
}

fm_status fm_view_create(fm_master **view)
{
    fm_status status = master_create(NULL, true, view);
    if (status != FM_OK) {
        return status;
    }
    struct attach_view *link = calloc(1, sizeof *link);
    if (link == NULL) {
        fm_master_destroy(*view);
        *view = NULL;
        return FM_ERR_NO_MEMORY;
    }
    link->mirror.master = *view;
    link->info = (fm_view_info){.size = sizeof link->info, .process = -1, .user = -1};
    link->fd = -1;
    link->is_new = true;
    (*view)->view = link;
    (*view)->phase = MASTER_DISOWNED;
    return FM_OK;
}

void fm_view_detach(fm_master *view)
{
    struct attach_view *link = view->view;
    if (link != NULL && link->fd >= 0 && !link->in_callback) {
        disconnect(link);
        error_set(&link->failure, FM_ERR_WRONG_STATE, "the view has been detached");
        view_abandon_request(link, &(struct error){FM_ERR_CANCELLED, "cancelled"});
    }
}

fm_status fm_view_get_info(fm_master *view, fm_view_info *info)
{
    if (view->view == NULL || !sized_copy_out(info, &view->view->info, sizeof *info)) {
        return master_fail(view, FM_ERR_INVALID_ARGUMENT,
                           "it needs a view, and an fm_view_info whose size is set");
    }
    return FM_OK;
}

void attach_free_view(fm_master *master)
{
    struct attach_view *view = master->view;
    if (view != NULL) {
        fm_view_detach(master);
        mirror_free(&view->mirror);
        free(view);
        master->view = NULL;
    }
}
