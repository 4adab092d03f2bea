#include "decode/packet.h"

#include <linux/can.h>
#include <linux/if_ether.h>
#include <netinet/in.h>
#include <pcap/pcap.h>
#include <pcap/sll.h>
#include <string.h>

#include "util/bytes.h"

enum {
    ETHER_TYPE_AT = 12,
    VLAN_TAG_SIZE = 4,

    CAN_LENGTH_AT = 4,
    CAN_FLAGS_AT = 5,
    CAN_HEADER_SIZE = 8,
    CAN_FLAG_FD = 0x04,
    CAN_FD_BITS = 0xFC, /* old captures may have rubbish here, which other high bits betray */

    IP_HEADER_SIZE = 20,
    IP_LENGTH_AT = 2,
    IP_FRAGMENT_AT = 6,
    IP_FRAGMENT_BITS = 0x3FFF, /* "more fragments", and the offset */
    IP_PROTOCOL_AT = 9,
    IP_SOURCE_AT = 12,
    IP_DESTINATION_AT = 16,

    UDP_HEADER_SIZE = 8,
    UDP_LENGTH_AT = 4,
    TCP_HEADER_SIZE = 20,
    TCP_SEQUENCE_AT = 4,
    TCP_OFFSET_AT = 12,
    TCP_FLAGS_AT = 13,
    TCP_FIN = 0x01,
    TCP_SYN = 0x02,
    TCP_RST = 0x04,
};

struct bytes {
    const uint8_t *at;
    size_t length;
};

static struct bytes after(struct bytes bytes, size_t count)
{
    return (struct bytes){bytes.at + count, bytes.length - count};
}

void packet_describe(struct captured *packet, const char *kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    packet->kind = kind;
    packet->text[0] = '\0';
    text_append_v(packet->text, sizeof packet->text, format, arguments);
    va_end(arguments);
}

static void damaged(struct captured *packet, const char *header)
{
    packet_describe(packet, "malformed", "the %s header is cut short or impossible", header);
    packet->malformed = true;
}

static void offer(struct captured *packet, enum medium medium, uint32_t id, uint32_t peer,
                  struct bytes bytes)
{
    packet->readings[packet->reading_count++] =
        (struct reading){medium, {id, peer, bytes.at, bytes.length}};
}

void packet_from_can(uint32_t id, bool is_fd, const uint8_t *data, size_t length,
                     struct captured *packet)
{
    const char *kind = "can";
    if (id & CAN_ERR_FLAG) {
        kind = "can_error";
    } else if (is_fd) {
        kind = "can_fd";
    } else if (id & CAN_RTR_FLAG) {
        kind = "can_remote";
        length = 0;
    } else if (id > CAN_SFF_MASK) {
        kind = "can_extended";
    } else {
        offer(packet, MEDIUM_CAN, id, 0, (struct bytes){data, length});
    }
    packet_describe(packet, kind, "identifier 0x%03X%s", id & CAN_EFF_MASK, length ? ": " : "");
    text_append_hex(packet->text, sizeof packet->text, data, length);
}

static void dissect_can(struct bytes bytes, bool host_order, bool is_fd, struct captured *packet)
{
    if (bytes.length < CAN_HEADER_SIZE) {
        damaged(packet, "CAN");
        return;
    }
    uint32_t id = get_be32(bytes.at);
    if (host_order) {
        memcpy(&id, bytes.at, sizeof id);
    }
    is_fd =
        is_fd || bytes.length == CANFD_MTU || (bytes.at[CAN_FLAGS_AT] & CAN_FD_BITS) == CAN_FLAG_FD;
    size_t length = id & CAN_RTR_FLAG ? 0 : bytes.at[CAN_LENGTH_AT];
    if (length > bytes.length - CAN_HEADER_SIZE || length > CANFD_MAX_DLEN) {
        damaged(packet, "CAN");
        return;
    }
    packet_from_can(id, is_fd || length > CAN_MAX_DLEN, bytes.at + CAN_HEADER_SIZE, length, packet);
}

static void describe_endpoints(struct captured *packet, const char *kind, const uint8_t *ip,
                               const uint8_t *ports, size_t length)
{
    const uint8_t *from = ip + IP_SOURCE_AT;
    const uint8_t *to = ip + IP_DESTINATION_AT;
    packet_describe(packet, kind, "%u.%u.%u.%u:%u to %u.%u.%u.%u:%u, %zu bytes", from[0], from[1],
                    from[2], from[3], get_be16(ports), to[0], to[1], to[2], to[3],
                    get_be16(ports + 2), length);
}

static void dissect_udp(const uint8_t *ip, struct bytes bytes, struct captured *packet)
{
    if (bytes.length < UDP_HEADER_SIZE || get_be16(bytes.at + UDP_LENGTH_AT) < UDP_HEADER_SIZE) {
        damaged(packet, "UDP");
        return;
    }
    bytes.length = size_min(bytes.length, get_be16(bytes.at + UDP_LENGTH_AT));
    struct bytes payload = after(bytes, UDP_HEADER_SIZE);
    describe_endpoints(packet, "udp", ip, bytes.at, payload.length);
    offer(packet, MEDIUM_UDP, get_be16(bytes.at + 2), get_be32(ip + IP_SOURCE_AT), payload);
}

static void dissect_tcp(const uint8_t *ip, struct bytes bytes, struct captured *packet)
{
    size_t header = bytes.length < TCP_HEADER_SIZE ? 0 : (size_t)(bytes.at[TCP_OFFSET_AT] >> 4) * 4;
    if (header < TCP_HEADER_SIZE || header > bytes.length) {
        damaged(packet, "TCP");
        return;
    }
    struct bytes payload = after(bytes, header);
    uint8_t flags = bytes.at[TCP_FLAGS_AT];
    describe_endpoints(packet, "tcp", ip, bytes.at, payload.length);
    text_append(packet->text, sizeof packet->text, "%s%s%s", flags & TCP_SYN ? ", SYN" : "",
                flags & TCP_FIN ? ", FIN" : "", flags & TCP_RST ? ", RST" : "");
    packet->tcp = (struct tcp_position){
        .addresses = (uint64_t)get_be32(ip + IP_SOURCE_AT) << 32 | get_be32(ip + IP_DESTINATION_AT),
        .ports = get_be32(bytes.at),
        .sequence = get_be32(bytes.at + TCP_SEQUENCE_AT),
        .opens = (flags & TCP_SYN) != 0,
    };
    if (payload.length > 0) {
        offer(packet, MEDIUM_STREAM, get_be16(bytes.at + 2), get_be32(ip + IP_SOURCE_AT), payload);
    }
}

/* 0 unless the bytes begin with a possible IPv4 header. */
static size_t ip_header_size(struct bytes bytes)
{
    if (bytes.length < IP_HEADER_SIZE || bytes.at[0] >> 4 != 4) {
        return 0;
    }
    size_t size = (size_t)(bytes.at[0] & 0x0F) * 4;
    bool possible =
        size >= IP_HEADER_SIZE && size <= bytes.length && size <= get_be16(bytes.at + IP_LENGTH_AT);
    return possible ? size : 0;
}

static bool has_ip_checksum(struct bytes bytes)
{
    uint32_t sum = 0;
    for (size_t i = 0, size = ip_header_size(bytes); i < size; i += 2) {
        sum += get_be16(bytes.at + i);
    }
    return sum != 0 && sum % UINT16_MAX == 0;
}

static void dissect_ip(struct bytes bytes, struct captured *packet)
{
    size_t header = ip_header_size(bytes);
    if (header == 0) {
        damaged(packet, "IPv4");
        return;
    }
    const uint8_t *ip = bytes.at;
    bytes.length = size_min(bytes.length, get_be16(ip + IP_LENGTH_AT)); /* without any padding */
    if (get_be16(ip + IP_FRAGMENT_AT) & IP_FRAGMENT_BITS) {
        packet_describe(packet, "ip_fragment", "%zu bytes, not put together", bytes.length);
    } else if (ip[IP_PROTOCOL_AT] == IPPROTO_UDP) {
        dissect_udp(ip, after(bytes, header), packet);
    } else if (ip[IP_PROTOCOL_AT] == IPPROTO_TCP) {
        dissect_tcp(ip, after(bytes, header), packet);
    } else {
        packet_describe(packet, "ip", "protocol %u, %zu bytes", ip[IP_PROTOCOL_AT], bytes.length);
    }
}

static uint16_t skip_vlan_tags(uint16_t type, struct bytes *bytes)
{
    while ((type == ETH_P_8021Q || type == ETH_P_8021AD || type == ETH_P_QINQ1) &&
           bytes->length >= VLAN_TAG_SIZE) {
        type = get_be16(bytes->at + 2);
        *bytes = after(*bytes, VLAN_TAG_SIZE);
    }
    return type;
}

static void dissect_ether_type(uint16_t type, struct bytes bytes, struct captured *packet)
{
    if (type == ETH_P_IP) {
        dissect_ip(bytes, packet);
        return;
    }
    const char *kind = type == ETH_P_ARP ? "arp" : "ethernet";
    packet_describe(packet, type == ETH_P_IPV6 ? "ipv6" : kind, "type 0x%04X, %zu bytes", type,
                    bytes.length);
}

static void dissect_ethernet(struct bytes frame, struct captured *packet)
{
    if (frame.length < ETH_HLEN) {
        offer(packet, MEDIUM_ETHERNET, 0, 0, frame);
        damaged(packet, "Ethernet");
        return;
    }
    struct bytes payload = after(frame, ETH_HLEN);
    uint16_t type = skip_vlan_tags(get_be16(frame.at + ETHER_TYPE_AT), &payload);
    /*
     * A protocol that owns the whole frame has data where the type would be. So only a right
     * checksum proves IP; without one, which offloading can cause, IP is the second guess.
     */
    if (type != ETH_P_IP || !has_ip_checksum(payload)) {
        offer(packet, MEDIUM_ETHERNET, 0, 0, frame);
    }
    dissect_ether_type(type, payload, packet);
}

static void dissect_cooked(struct bytes bytes, bool version_2, struct captured *packet)
{
    size_t header = version_2 ? SLL2_HDR_LEN : SLL_HDR_LEN;
    if (bytes.length < header) {
        damaged(packet, "Linux cooked");
        return;
    }
    uint16_t type = get_be16(bytes.at + (version_2 ? offsetof(struct sll2_header, sll2_protocol)
                                                   : offsetof(struct sll_header, sll_protocol)));
    struct bytes payload = after(bytes, header);
    if (type != ETH_P_CAN && type != ETH_P_CANFD) {
        type = skip_vlan_tags(type, &payload);
        dissect_ether_type(type, payload, packet);
        return;
    }
    if (version_2) {
        text_format(packet->interface, sizeof packet->interface, "if%u",
                    get_be32(bytes.at + offsetof(struct sll2_header, sll2_if_index)));
    }
    /* Here libpcap gives the identifier in this host's byte order. */
    dissect_can(payload, true, type == ETH_P_CANFD, packet);
}

bool packet_link_is_known(int link_type)
{
    return link_type == DLT_EN10MB || link_type == DLT_LINUX_SLL || link_type == DLT_LINUX_SLL2 ||
           link_type == DLT_CAN_SOCKETCAN || link_type == DLT_RAW || link_type == DLT_IPV4;
}

void packet_dissect(int link_type, const uint8_t *bytes, size_t length, struct captured *packet)
{
    const struct bytes whole = {bytes, length};
    if (link_type == DLT_EN10MB) {
        dissect_ethernet(whole, packet);
    } else if (link_type == DLT_LINUX_SLL || link_type == DLT_LINUX_SLL2) {
        dissect_cooked(whole, link_type == DLT_LINUX_SLL2, packet);
    } else if (link_type == DLT_CAN_SOCKETCAN) {
        dissect_can(whole, false, false, packet);
    } else {
        dissect_ether_type(length > 0 && bytes[0] >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP, whole, packet);
    }
}
