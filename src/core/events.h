/* Holds events until no engine is on the stack, and then makes the application's callbacks. */
#ifndef FM_CORE_EVENTS_H
#define FM_CORE_EVENTS_H

#include "core/scheduler.h"
#include "util/ring.h"
#include "util/text.h"

enum {
    EVENT_QUEUE_SIZE = 1024
};

struct event_record {
    fm_event event;
    bool state_changed;
    bool withdrawn;
    bool event_called; /* so that a callback that throws is not called again */
    char message[MESSAGE_SIZE];
};

struct events {
    struct event_record *queue;
    struct ring ring;
    size_t lost;
    struct task task;
    bool muted;         /* the master is being destroyed, so only replies reach the application */
    bool cycles_wanted; /* by the attach server, even without on_cycle */
    fm_cycle_fn on_cycle;
    void *cycle_user;
    fm_state_fn on_state;
    void *state_user;
    fm_event_fn on_event;
    void *event_user;
};

fm_status events_init(fm_master *master);
void events_free(fm_master *master);

/* The size and time are filled in, and the message is copied. */
void events_post(fm_master *master, const fm_event *event, bool state_changed);

/* Has the callbacks made before any other task runs. */
void events_wake(fm_master *master);

/* Forgets the events of one device, or of all networks and devices if it is NULL. */
void events_withdraw(fm_master *master, const fm_device *device);

#endif
