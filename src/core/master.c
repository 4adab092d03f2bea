/* Creating and destroying a master. */
#include "core/master.h"

#include <errno.h>
#include <stdlib.h>

#include "core/image/group.h"
#include "core/image/signal.h"

static const char *const attach_choices[] = {"off", "read", "write", NULL};

static const struct key keys[] = {
    {.name = "attach",
     .kind = KEY_CHOICE,
     .offset = offsetof(struct master_keys, attach),
     .choices = attach_choices},
};

const struct schema master_schema = {keys, COUNT_OF(keys), sizeof(struct master_keys)};

static fm_status init(fm_master *master, struct ev_loop *loop, bool is_virtual)
{
    fm_status status = hosting_init(master, loop, is_virtual);
    if (status == FM_OK) {
        status = events_init(master);
    }
    return status == FM_OK ? mode_init(master) : status;
}

fm_status master_create(struct ev_loop *loop, bool is_virtual, fm_master **master)
{
    *master = calloc(1, sizeof **master);
    if (*master == NULL) {
        return FM_ERR_NO_MEMORY;
    }
    fm_status status = init(*master, loop, is_virtual);
    if (status != FM_OK) {
        int number = errno;
        fm_master_destroy(*master);
        *master = NULL;
        errno = number;
    }
    return status;
}

fm_status fm_master_create(struct ev_loop *loop, fm_master **master)
{
    return master_create(loop, false, master);
}

static void stop_for_destruction(fm_master *master)
{
    scheduler_drop_holds(&master->scheduler); /* of a callback that has thrown */
    master->events.muted = true;
    fm_master_stop(master);
    bool may_run = master->loop.owned || master_is_virtual(master);
    while (may_run && master->phase == MASTER_STOPPING && master_turn(master)) {
    }
    /* Never released: no task may run from here on, and a reply callback must not run the loop. */
    scheduler_hold(&master->scheduler);
    for (size_t i = 0; i < master->networks.count; i++) {
        fm_network *network = master->networks.items[i];
        node_run(&network->node);
        network_shut(network);
    }
    for (size_t i = 0; i < master->networks.count; i++) {
        while (request_report_next(master->networks.items[i])) {
        }
        operations_serve(master->networks.items[i]);
    }
    posts_run(master);
}

static void free_declarations(fm_master *master)
{
    groups_destroy(master);
    for (size_t i = 0; i < master->signals.count; i++) {
        signal_destroy(master->signals.items[i]);
    }
    for (size_t i = 0; i < master->networks.count; i++) {
        network_destroy(master->networks.items[i]);
    }
    for (size_t i = 0; i < master->file_names.count; i++) {
        free(master->file_names.items[i]);
    }
    list_free(&master->signals);
    list_free(&master->networks);
    list_free(&master->file_names);
}

void fm_master_destroy(fm_master *master)
{
    /* A forked child's copy shares its sockets, timer and files with the parent's. */
    if (master == NULL || loop_is_inherited(&master->loop)) {
        return;
    }
    attach_free_view(master);
    stop_for_destruction(master);
    attach_stop(master);
    free_declarations(master);
    task_free(&master->watchdog_task);
    events_free(master);
    hosting_free(master);
    free(master);
}

fm_time fm_master_now(const fm_master *master)
{
    return scheduler_now(&master->scheduler);
}

fm_status master_fail(fm_master *master, fm_status status, const char *format, ...)
{
    char message[2 * MESSAGE_SIZE] = "";
    va_list arguments;
    va_start(arguments, format);
    text_append_v(message, sizeof message, format, arguments);
    va_end(arguments);
    text_format(master->error, sizeof master->error, "%s", message);
    return status;
}

const char *fm_master_error(const fm_master *master)
{
    return master->error;
}
