#include "port/capture_file.h"

#include <errno.h>
#include <linux/can.h>
#include <net/ethernet.h>
#include <netinet/in.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>

#include "util/bytes.h"

enum {
    CAN_HEADER = 8,
    IP_HEADER = 20,
    UDP_HEADER = 8,
    TCP_HEADER = 20,
    PACKET_MAX = ETHER_HDR_LEN + IP_HEADER + TCP_HEADER + FRAME_MAX,
    IP_VERSION_AND_LENGTH = 0x45,
    IP_TIME_TO_LIVE = 64,
    TCP_LENGTH_AND_FLAGS = 0x5018, /* five words; PSH, ACK */
    STREAM_DEVICE_PORT = 9000,
    STREAM_MASTER_PORT = 49152,
    STREAM_MASTER_ADDRESS = 0x7F000001,
    STREAM_DEVICE_ADDRESS = 0x7F000002,
    LOCALLY_ADMINISTERED = 0x0200,
};

struct capture_file {
    enum medium medium;
    pcap_t *pcap;
    pcap_dumper_t *dumper;
    int failure;
    uint32_t stream_bytes[2]; /* indexed by from_master */
};

static size_t wrap_can(uint8_t *packet, const struct capture_record *record, const uint8_t *data)
{
    size_t length = size_min(record->length, CAN_MAX_DLEN);
    put_be32(packet, record->id);
    packet[4] = (uint8_t)length;
    memcpy(packet + CAN_HEADER, data, length);
    return CAN_MTU;
}

static void put_hardware_address(uint8_t *bytes, uint32_t address)
{
    if ((address & 0xFF) == 0xFF) {
        memset(bytes, 0xFF, ETHER_ADDR_LEN);
    } else {
        put_be16(bytes, LOCALLY_ADMINISTERED);
        put_be32(bytes + 2, address);
    }
}

static uint16_t ip_checksum(const uint8_t *header)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < IP_HEADER; i += 2) {
        sum += get_be16(header + i);
    }
    sum = (sum & 0xFFFF) + (sum >> 16);
    return (uint16_t) ~(sum + (sum >> 16));
}

/* Writes the Ethernet and IP headers, and returns where their payload goes. */
static uint8_t *wrap_ip(uint8_t *packet, uint32_t source, uint32_t destination, uint8_t protocol,
                        size_t length)
{
    put_hardware_address(packet, destination);
    put_hardware_address(packet + ETHER_ADDR_LEN, source);
    put_be16(packet + 2 * ETHER_ADDR_LEN, ETHERTYPE_IP);
    uint8_t *ip = packet + ETHER_HDR_LEN;
    ip[0] = IP_VERSION_AND_LENGTH;
    put_be16(ip + 2, (uint16_t)(IP_HEADER + length));
    ip[8] = IP_TIME_TO_LIVE;
    ip[9] = protocol;
    put_be32(ip + 12, source);
    put_be32(ip + 16, destination);
    put_be16(ip + 10, ip_checksum(ip));
    return ip + IP_HEADER;
}

static size_t wrap_udp(uint8_t *packet, const struct capture_record *record, const uint8_t *data)
{
    size_t length = UDP_HEADER + (size_t)record->length;
    uint8_t *udp = wrap_ip(packet, record->source, record->destination, IPPROTO_UDP, length);
    put_be16(udp, record->source_port);
    put_be16(udp + 2, (uint16_t)record->id);
    put_be16(udp + 4, (uint16_t)length);
    memcpy(udp + UDP_HEADER, data, record->length);
    return (size_t)(udp - packet) + length;
}

/* A serial line or a virtual wire is shown as a TCP connection on loopback. */
static struct capture_record with_endpoints(struct capture_record record)
{
    static const uint32_t addresses[] = {STREAM_DEVICE_ADDRESS, STREAM_MASTER_ADDRESS};
    static const uint16_t ports[] = {STREAM_DEVICE_PORT, STREAM_MASTER_PORT};
    if (record.destination_port == 0) {
        record.source = addresses[record.from_master];
        record.destination = addresses[!record.from_master];
        record.source_port = ports[record.from_master];
        record.destination_port = ports[!record.from_master];
    }
    return record;
}

static size_t wrap_tcp(struct capture_file *file, uint8_t *packet,
                       const struct capture_record *record, const uint8_t *data)
{
    struct capture_record ends = with_endpoints(*record);
    size_t from = record->from_master;
    size_t to = !record->from_master;
    size_t length = TCP_HEADER + (size_t)record->length;
    uint8_t *tcp = wrap_ip(packet, ends.source, ends.destination, IPPROTO_TCP, length);
    put_be16(tcp, ends.source_port);
    put_be16(tcp + 2, ends.destination_port);
    put_be32(tcp + 4, 1 + file->stream_bytes[from]);
    put_be32(tcp + 8, 1 + file->stream_bytes[to]);
    put_be16(tcp + 12, TCP_LENGTH_AND_FLAGS);
    put_be16(tcp + 14, UINT16_MAX);
    memcpy(tcp + TCP_HEADER, data, record->length);
    file->stream_bytes[from] += record->length;
    return (size_t)(tcp - packet) + length;
}

static size_t wrap(struct capture_file *file, uint8_t *packet, const struct capture_record *record,
                   const uint8_t *data)
{
    switch (file->medium) {
    case MEDIUM_CAN:
        return wrap_can(packet, record, data);
    case MEDIUM_UDP:
        return wrap_udp(packet, record, data);
    case MEDIUM_STREAM:
        return wrap_tcp(file, packet, record, data);
    case MEDIUM_ETHERNET:
        break;
    }
    memcpy(packet, data, record->length);
    return record->length;
}

static fm_status start_file(struct capture_file *file, const char *path, struct error *error)
{
    file->pcap =
        pcap_open_dead(file->medium == MEDIUM_CAN ? DLT_CAN_SOCKETCAN : DLT_EN10MB, PACKET_MAX);
    if (file->pcap == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    FILE *stream = fopen(path, "wbe");
    if (stream == NULL) {
        return error_set(error, FM_ERR_BAD_FILE, "cannot create %s: %s", path, strerror(errno));
    }
    file->dumper = pcap_dump_fopen(file->pcap, stream); /* closes the stream if it fails */
    if (file->dumper == NULL) {
        return error_set(error, FM_ERR_BAD_FILE, "%s: %s", path, pcap_geterr(file->pcap));
    }
    return FM_OK;
}

fm_status capture_file_open(const char *path, enum medium medium, struct capture_file **file,
                            struct error *error)
{
    *file = calloc(1, sizeof **file);
    if (*file == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    (*file)->medium = medium;
    fm_status status = start_file(*file, path, error);
    if (status != FM_OK) {
        capture_file_close(*file);
        *file = NULL;
    }
    return status;
}

/* pcap_dump() has no result, so the stream's error flag is all that shows a full disk. */
static void note_failure(struct capture_file *file)
{
    if (file->failure == 0 && ferror(pcap_dump_file(file->dumper)) != 0) {
        file->failure = errno;
    }
}

void capture_file_write(struct capture_file *file, const struct capture_record *record,
                        const uint8_t *data)
{
    uint8_t packet[PACKET_MAX] = {0};
    bpf_u_int32 length = (bpf_u_int32)wrap(file, packet, record, data);
    struct pcap_pkthdr header = {.caplen = length, .len = length};
    header.ts.tv_sec = (time_t)(record->time / FM_SECONDS(1));
    header.ts.tv_usec = (suseconds_t)(record->time % FM_SECONDS(1) / FM_US(1));
    pcap_dump((u_char *)file->dumper, &header, packet);
    note_failure(file);
}

int capture_file_flush(struct capture_file *file)
{
    (void)pcap_dump_flush(file->dumper);
    note_failure(file);
    return file->failure;
}

void capture_file_close(struct capture_file *file)
{
    if (file->dumper != NULL) {
        pcap_dump_close(file->dumper);
    }
    if (file->pcap != NULL) {
        pcap_close(file->pcap);
    }
    free(file);
}
