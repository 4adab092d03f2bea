/*
 * The capture readers. Each input is read as a file, and then as the packets of a well-formed pcap
 * file, so that the search need not get past libpcap to reach the dissectors.
 */
#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>

#include "decode/decoder.h"
#include "support/fuzz.h"

static void read_all(void *bytes, size_t size)
{
    struct error error;
    fm_decoder *decoder = NULL;
    FILE *file = fmemopen(bytes, size, "r");
    if (file == NULL || decoder_open_file(file, &decoder, &error) != FM_OK) {
        return;
    }
    uint64_t count = 0;
    for (const fm_decoded_frame *frame; (frame = fm_decoder_next(decoder)) != NULL; count++) {
        if (frame->kind == NULL || frame->kind[0] == '\0' || !text_is_printable(frame->text) ||
            !text_is_printable(frame->deviation) || !text_is_printable(frame->interface)) {
            abort();
        }
    }
    for (size_t i = 0; fm_decoder_network(decoder, i) != NULL; i++) {
        count -= fm_decoder_network(decoder, i)->frames;
    }
    if (count != 0) {
        abort();
    }
    fm_decoder_close(decoder);
}

/* The first byte picks the link type. Each packet is its length and its bytes. */
static void read_as_packets(const uint8_t *data, size_t size)
{
    static const int link_types[] = {DLT_EN10MB, DLT_LINUX_SLL, DLT_LINUX_SLL2, DLT_CAN_SOCKETCAN,
                                     DLT_RAW};
    char *bytes = NULL;
    size_t length = 0;
    pcap_t *pcap = pcap_open_dead(link_types[data[0] % COUNT_OF(link_types)], UINT8_MAX);
    pcap_dumper_t *dumper = pcap_dump_fopen(pcap, open_memstream(&bytes, &length));
    for (size_t at = 1; at < size;) {
        uint32_t count = (uint32_t)size_min(data[at], size - at - 1);
        const struct pcap_pkthdr header = {{.tv_sec = (time_t)at}, count, count};
        pcap_dump((u_char *)dumper, &header, data + at + 1);
        at += 1 + count;
    }
    pcap_dump_close(dumper);
    pcap_close(pcap);
    read_all(bytes, length);
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    void *copy = size > 0 ? malloc(size) : NULL;
    if (copy != NULL) {
        read_all(memcpy(copy, data, size), size);
        read_as_packets(data, size);
        free(copy);
    }
    return 0;
}
