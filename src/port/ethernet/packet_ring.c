#include "port/ethernet/packet_ring.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <string.h>
#include <sys/mman.h>

#include "port/ethernet/ethernet.h"
#include "port/fork.h"

enum {
    SLOT_SIZE = 80 + ETHERNET_RECEIVE_MAX, /* the kernel's headers take up to 80 bytes */
    RING_BLOCK_SIZE = 64 * 1024,           /* a multiple of every page size */
    BLOCKS = 4,
    SLOTS_PER_BLOCK = RING_BLOCK_SIZE / SLOT_SIZE,
    SLOTS = BLOCKS * SLOTS_PER_BLOCK, /* 780 */
    MEMORY_SIZE = BLOCKS * RING_BLOCK_SIZE,
    TAG_OFFSET = 2 * ETH_ALEN,
};

/* How each slot begins. */
struct slot {
    struct tpacket2_hdr header;
    struct sockaddr_ll source;
};

static bool set_option(int fd, int name, const void *value, socklen_t size)
{
    return setsockopt(fd, SOL_PACKET, name, value, size) == 0;
}

bool packet_ring_open(struct packet_ring *ring)
{
    const struct tpacket_req layout = {RING_BLOCK_SIZE, BLOCKS, SLOT_SIZE, SLOTS};
    /* With protocol 0 it receives nothing until it is bound. */
    *ring =
        (struct packet_ring){.fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
    arrival_clock_init(&ring->clock, NULL);
    /* Version 3 hands frames over by the block, up to a millisecond late. */
    if (ring->fd < 0 || !set_option(ring->fd, PACKET_VERSION, &(int){TPACKET_V2}, sizeof(int)) ||
        !set_option(ring->fd, PACKET_RX_RING, &layout, sizeof layout)) {
        return false;
    }
    /* Since Linux 4.20 the kernel can spare us the frames that this host sends. */
    (void)set_option(ring->fd, PACKET_IGNORE_OUTGOING, &(int){1}, sizeof(int));
    void *memory = mmap(NULL, MEMORY_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, ring->fd, 0);
    ring->memory = memory != MAP_FAILED ? memory : NULL;
    return ring->memory != NULL;
}

void packet_ring_close(const struct packet_ring *ring)
{
    if (ring->memory != NULL) {
        (void)munmap(ring->memory, MEMORY_SIZE);
    }
    fork_close(ring->fd);
}

unsigned packet_ring_interface(const struct packet_ring *ring)
{
    struct sockaddr_ll address = {0};
    (void)getsockname(ring->fd, (struct sockaddr *)&address, &(socklen_t){sizeof address});
    return address.sll_ifindex > 0 ? (unsigned)address.sll_ifindex : 0;
}

static bool set_promiscuous(const struct packet_ring *ring, int option, unsigned interface_index)
{
    const struct packet_mreq request = {.mr_ifindex = (int)interface_index,
                                        .mr_type = PACKET_MR_PROMISC};
    return set_option(ring->fd, option, &request, sizeof request);
}

bool packet_ring_bind(struct packet_ring *ring, unsigned interface_index)
{
    const struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                        .sll_protocol = htons(ETH_P_ALL),
                                        .sll_ifindex = (int)interface_index};
    unsigned renamed = packet_ring_interface(ring);
    if (renamed != 0) {
        (void)set_promiscuous(ring, PACKET_DROP_MEMBERSHIP, renamed);
    }
    return bind(ring->fd, (const struct sockaddr *)&address, sizeof address) == 0 &&
           set_promiscuous(ring, PACKET_ADD_MEMBERSHIP, interface_index);
}

void packet_ring_clear_error(const struct packet_ring *ring)
{
    (void)getsockopt(ring->fd, SOL_SOCKET, SO_ERROR, &(int){0}, &(socklen_t){sizeof(int)});
}

/*
 * The kernel takes bytes 12 to 15 of a frame for a VLAN tag if they begin with 81 00 or 88 A8, and
 * moves them into the slot's header. They may be process data, so they are put back.
 */
static void restore_tag(struct frame *frame, const struct tpacket2_hdr *header,
                        uint8_t copy[ETHERNET_RECEIVE_MAX])
{
    bool has_type = (header->tp_status & TP_STATUS_VLAN_TPID_VALID) != 0;
    const uint16_t tag[] = {htons(has_type ? header->tp_vlan_tpid : ETH_P_8021Q),
                            htons(header->tp_vlan_tci)};
    size_t rest = size_min(frame->length, ETHERNET_RECEIVE_MAX - sizeof tag) - TAG_OFFSET;
    memcpy(copy, frame->data, TAG_OFFSET);
    memcpy(copy + TAG_OFFSET, tag, sizeof tag);
    memcpy(copy + TAG_OFFSET + sizeof tag, frame->data + TAG_OFFSET, rest);
    *frame = (struct frame){.data = copy, .length = TAG_OFFSET + sizeof tag + rest};
}

static void deliver_slot(struct packet_ring *ring, const struct slot *slot, struct port *port)
{
    const struct tpacket2_hdr *header = &slot->header;
    uint8_t copy[ETHERNET_RECEIVE_MAX];
    struct frame frame = {.data = (const uint8_t *)slot + header->tp_mac,
                          .length = size_min(header->tp_snaplen, ETHERNET_RECEIVE_MAX)};
    if ((header->tp_status & TP_STATUS_VLAN_VALID) != 0 && frame.length >= TAG_OFFSET) {
        restore_tag(&frame, header, copy);
    }
    fm_time stamp = FM_SECONDS(header->tp_sec) + header->tp_nsec;
    port_deliver_at(port, &frame, arrival_of_stamp(&ring->clock, stamp));
}

/* Reading the kernel's counts resets them. */
static void count_overflows(const struct packet_ring *ring, struct port *port)
{
    struct tpacket_stats counts = {0};
    (void)getsockopt(ring->fd, SOL_PACKET, PACKET_STATISTICS, &counts, &(socklen_t){sizeof counts});
    port_dropped(port, FM_DROP_RX_OVERFLOW, counts.tp_drops);
}

bool packet_ring_deliver(struct packet_ring *ring, struct port *port)
{
    for (unsigned count = 0; count < PORT_BATCH; count++) {
        size_t block = ring->next / SLOTS_PER_BLOCK;
        size_t place = ring->next % SLOTS_PER_BLOCK;
        struct slot *slot = (void *)(ring->memory + block * RING_BLOCK_SIZE + place * SLOT_SIZE);
        if ((__atomic_load_n(&slot->header.tp_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER) == 0) {
            arrival_queue_emptied(&ring->clock);
            return count > 0;
        }
        if (slot->source.sll_pkttype != PACKET_OUTGOING) {
            deliver_slot(ring, slot, port);
        }
        __atomic_store_n(&slot->header.tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
        ring->next = (ring->next + 1) % SLOTS;
    }
    count_overflows(ring, port); /* the ring cannot have been full without a full batch */
    return true;
}
