/* The formats are those of the kernel's Documentation/usb/usbip_protocol.rst and gs_usb driver. */
#include "usb_adapter.h"

#include <arpa/inet.h>
#include <linux/usb/ch9.h>
#include <net/if.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "support/process.h"

enum {
    USBIP_SUBMIT = 1,
    USBIP_SUBMITTED = 3,
    USBIP_UNLINKED = 4,
    STALLED = -32,
    CANCELLED = -104,
    GS_MODE = 2,
    GS_TIMING_LIMITS = 4,
    GS_DEVICE = 5,
};

#define NOT_AN_ECHO UINT32_MAX

/* Big-endian, but for the setup packet. */
struct usbip_header {
    uint32_t command, sequence, device, is_in, endpoint;
    uint32_t argument; /* flags, the transfer to cancel, or a status */
    uint32_t length, unused[3];
    struct usb_ctrlrequest setup;
};

/* On the wire a frame follows its echo_id at once. */
enum {
    WIRE_FRAME_SIZE = sizeof(uint32_t) + sizeof(struct can_frame)
};

static void answer(const struct usb_adapter *adapter, uint32_t command, uint32_t sequence,
                   int status, const void *data, size_t length)
{
    const struct usbip_header header = {.command = htonl(command),
                                        .sequence = sequence,
                                        .argument = htonl((uint32_t)status),
                                        .length = htonl((uint32_t)length)};
    (void)send(adapter->fd, &header, sizeof header, MSG_NOSIGNAL);
    if (data != NULL) {
        (void)send(adapter->fd, data, length, MSG_NOSIGNAL);
    }
}

static void describe(const struct usb_adapter *adapter, const struct usbip_header *request)
{
    static const uint8_t device[] = {18,   1,    0,    2, 0, 0, 0, 64, 0x50,
                                     0x1D, 0x6F, 0x60, 0, 0, 0, 0, 0,  1};
    static const uint8_t configuration[] = {
        9, 2, 32,   0, 1,  1,    0,    0x80, 50, /* one interface */
        9, 4, 0,    0, 2,  0xFF, 0xFF, 0xFF, 0,  /* with two bulk endpoints */
        7, 5, 0x81, 2, 32, 0,    0,    7,    5,  2, 2, 32, 0, 0};
    static const uint32_t versions[] = {0, 2, 1};
    static const uint32_t limits[] = {3, 48000000, 1, 16, 1, 8, 4, 1, 1024, 1};
    static const struct {
        unsigned type, request, descriptor;
        const void *data;
        size_t length;
    } answers[] = {
        {USB_TYPE_STANDARD, USB_REQ_GET_DESCRIPTOR, USB_DT_DEVICE, device, sizeof device},
        {USB_TYPE_STANDARD, USB_REQ_GET_DESCRIPTOR, USB_DT_CONFIG, configuration,
         sizeof configuration},
        {USB_TYPE_VENDOR, GS_DEVICE, 0, versions, sizeof versions},
        {USB_TYPE_VENDOR, GS_TIMING_LIMITS, 0, limits, sizeof limits},
    };
    const struct usb_ctrlrequest *setup = &request->setup;
    for (size_t i = 0; i < COUNT_OF(answers); i++) {
        if (answers[i].type == (setup->bRequestType & USB_TYPE_MASK) &&
            answers[i].request == setup->bRequest && answers[i].descriptor == setup->wValue >> 8U) {
            answer(adapter, USBIP_SUBMITTED, request->sequence, 0, answers[i].data,
                   size_min(answers[i].length, setup->wLength));
            return;
        }
    }
    answer(adapter, USBIP_SUBMITTED, request->sequence, STALLED, NULL, 0);
}

static void take_data(struct usb_adapter *adapter, const struct usbip_header *request)
{
    uint8_t data[128] = {0};
    size_t length = size_min(ntohl(request->length), sizeof data);
    if (length > 0) {
        (void)recv(adapter->fd, data, length, MSG_WAITALL);
    }
    if (request->endpoint != 0) {
        struct usb_frame *frame = &adapter->held[ring_push(&adapter->held_ring)];
        memcpy(&frame->echo_id, data, sizeof frame->echo_id);
        memcpy(&frame->frame, data + sizeof frame->echo_id, sizeof frame->frame);
        adapter->taken++;
    } else if ((request->setup.bRequestType & USB_TYPE_MASK) == USB_TYPE_VENDOR &&
               request->setup.bRequest == GS_MODE) {
        ring_clear(&adapter->held_ring);
        ring_clear(&adapter->to_host_ring);
        adapter->taken = 0;
        adapter->starts += data[0];
    }
    answer(adapter, USBIP_SUBMITTED, request->sequence, 0, NULL, length);
}

static void cancel_read(struct usb_adapter *adapter, const struct usbip_header *request)
{
    int status = 0;
    for (size_t i = 0; i < adapter->read_count; i++) {
        if (adapter->reads[i] == request->argument) {
            adapter->reads[i] = adapter->reads[--adapter->read_count];
            status = CANCELLED;
        }
    }
    answer(adapter, USBIP_UNLINKED, request->sequence, status, NULL, 0);
}

static void take_request(struct usb_adapter *adapter, const struct usbip_header *request)
{
    if (ntohl(request->command) != USBIP_SUBMIT) {
        cancel_read(adapter, request);
    } else if (request->is_in == 0) {
        take_data(adapter, request);
    } else if (request->endpoint == 0) {
        describe(adapter, request);
    } else {
        adapter->reads[adapter->read_count++] = request->sequence;
    }
}

static void pass_frames(struct usb_adapter *adapter)
{
    while (!adapter->cable_is_cut && adapter->held_ring.count > 0) {
        struct usb_frame sent = adapter->held[ring_pop(&adapter->held_ring)];
        adapter->to_host[ring_push(&adapter->to_host_ring)] = sent;
    }
    while (adapter->read_count > 0 && adapter->to_host_ring.count > 0) {
        const struct usb_frame *frame = &adapter->to_host[ring_pop(&adapter->to_host_ring)];
        uint8_t data[WIRE_FRAME_SIZE];
        memcpy(data, &frame->echo_id, sizeof frame->echo_id);
        memcpy(data + sizeof frame->echo_id, &frame->frame, sizeof frame->frame);
        answer(adapter, USBIP_SUBMITTED, adapter->reads[--adapter->read_count], 0, data,
               sizeof data);
    }
}

static void *serve(void *argument)
{
    struct usb_adapter *adapter = argument;
    for (;;) {
        struct usbip_header request;
        bool asked = poll(&(struct pollfd){.fd = adapter->fd, .events = POLLIN}, 1, 5) > 0;
        if (asked && recv(adapter->fd, &request, sizeof request, MSG_WAITALL) != sizeof request) {
            return NULL;
        }
        pthread_mutex_lock(&adapter->lock);
        if (asked) {
            take_request(adapter, &request);
        }
        pass_frames(adapter);
        pthread_mutex_unlock(&adapter->lock);
    }
}

static void await_interface(bool present)
{
    for (int i = 0; (access("/sys/class/net/" USB_ADAPTER, F_OK) == 0) != present; i++) {
        assert_true(i < 3000);
        usleep(10000);
    }
}

void usb_adapter_plug(struct usb_adapter *adapter)
{
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends), 0);
    *adapter = (struct usb_adapter){.fd = ends[0],
                                    .lock = PTHREAD_MUTEX_INITIALIZER,
                                    .held_ring.capacity = USB_QUEUE,
                                    .to_host_ring.capacity = USB_QUEUE};
    assert_int_equal(pthread_create(&adapter->thread, NULL, serve, adapter), 0);
    FILE *attach = fopen("/sys/devices/platform/vhci_hcd.0/attach", "we");
    assert_non_null(attach);
    fprintf(attach, "0 %d 1 %d", ends[1], USB_SPEED_FULL); /* port, socket, device, speed */
    assert_int_equal(fclose(attach), 0);
    close(ends[1]);
    await_interface(true);
}

void usb_adapter_unplug(struct usb_adapter *adapter)
{
    assert_int_equal(shutdown(adapter->fd, SHUT_RDWR), 0);
    assert_int_equal(pthread_join(adapter->thread, NULL), 0);
    close(adapter->fd);
    await_interface(false);
}

void usb_adapter_report(struct usb_adapter *adapter, struct can_frame frame)
{
    pthread_mutex_lock(&adapter->lock);
    adapter->to_host[ring_push(&adapter->to_host_ring)] = (struct usb_frame){NOT_AN_ECHO, frame};
    pthread_mutex_unlock(&adapter->lock);
}
