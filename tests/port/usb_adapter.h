/*
 * A mock candleLight adapter behind the kernel's real gs_usb driver, attached by usbip. It runs on
 * a thread, since the driver waits for its answers. For scripts/with-vcan.
 */
#ifndef FM_TESTS_PORT_USB_ADAPTER_H
#define FM_TESTS_PORT_USB_ADAPTER_H

#include <linux/can.h>
#include <pthread.h>
#include <stdatomic.h>

#include "util/ring.h"

#define USB_ADAPTER "can2"

enum {
    USB_QUEUE = 64
};

struct usb_adapter {
    _Atomic unsigned starts;   /* of its controller */
    _Atomic unsigned taken;    /* frames from the driver, since the last start */
    _Atomic bool cable_is_cut; /* frames are held unconfirmed */

    /* The rest is its own. */
    int fd;
    pthread_t thread;
    pthread_mutex_t lock;
    struct usb_frame {
        uint32_t echo_id;
        struct can_frame frame;
    } held[USB_QUEUE], to_host[USB_QUEUE];
    uint32_t reads[USB_QUEUE]; /* the driver's waiting transfers */
    size_t read_count;
    struct ring held_ring;
    struct ring to_host_ring;
};

/* Returns once USB_ADAPTER exists, or has gone. It appears down, with no bit rate. */
void usb_adapter_plug(struct usb_adapter *adapter);
void usb_adapter_unplug(struct usb_adapter *adapter);

/* Hands the driver a received frame or an error frame. */
void usb_adapter_report(struct usb_adapter *adapter, struct can_frame frame);

#endif
