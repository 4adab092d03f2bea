/**
 * @file
 * Callbacks and events.
 */
#ifndef FIELDMASTER_EVENT_H
#define FIELDMASTER_EVENT_H

#include <fieldmaster/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/** What an event is about. */
typedef enum fm_event_kind {
    FM_EVENT_DEVICE = 0,  /**< A device's state or error changed. */
    FM_EVENT_NETWORK = 1, /**< A network's state or error changed. */
    FM_EVENT_MODE = 2, /**< The mode of the master, or of the network or device named, changed. */
    FM_EVENT_WARNING = 3, /**< Something went wrong without changing a state. */
    FM_EVENT_NOTICE = 4,  /**< Something worth logging. */
    FM_EVENT_STOPPED = 5  /**< The master has stopped. */
} fm_event_kind;

/** Something that happened. It and its message are valid during the callback only. */
typedef struct fm_event {
    size_t size;         /**< The size of this struct in the library. */
    fm_event_kind kind;  /**< What it is about. */
    fm_time time;        /**< When, on the master's clock. */
    fm_network *network; /**< Where, or NULL. */
    fm_device *device;   /**< To whom, or NULL. */
    fm_state state;      /**< The new state, in a device or network event. */
    fm_status status;    /**< The cause, or ::FM_OK. */
    const char *message; /**< One line that can be logged as it is. */
} fm_event;

/** Called when a network has completed a cycle. Outputs written here go out in the next. */
typedef void (*fm_cycle_fn)(fm_network *network, void *user);

/** Called when a device has changed state. */
typedef void (*fm_state_fn)(fm_device *device, fm_state state, void *user);

/** Called for every event, state changes included. */
typedef void (*fm_event_fn)(const fm_event *event, void *user);

/** Sets the cycle callback; NULL removes it. */
FM_API void fm_master_on_cycle(fm_master *master, fm_cycle_fn callback, void *user);

/** Sets the device state callback; NULL removes it. */
FM_API void fm_master_on_state(fm_master *master, fm_state_fn callback, void *user);

/** Sets the event callback; NULL removes it. */
FM_API void fm_master_on_event(fm_master *master, fm_event_fn callback, void *user);

#ifdef __cplusplus
}
#endif

#endif
