#include "decode/source.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "util/bytes.h"

#define UTF8_MARK "\xEF\xBB\xBF"
#define LAST_SECOND (FM_NEVER / FM_SECONDS(1) - 1)

enum {
    MAGIC_SIZE = 4,
    PROBE_LIMIT = 64 * 1024,
    GZIP_MAGIC = 0x1F8B,
    UTF16_MARK = 0xFEFF,
};

static bool is_pcap_magic(const uint8_t bytes[MAGIC_SIZE])
{
    /* Microseconds, nanoseconds, the variant of some patched tools, and pcapng. */
    static const uint32_t magics[] = {0xA1B2C3D4, 0xA1B23C4D, 0xA1B2CD34, 0x0A0D0D0A};
    for (size_t i = 0; i < COUNT_OF(magics); i++) {
        if (get_be32(bytes) == magics[i] || get_le32(bytes) == magics[i]) {
            return true;
        }
    }
    return false;
}

static fm_status open_pcap(struct source *source)
{
    char cause[PCAP_ERRBUF_SIZE] = "";
    source->pcap =
        pcap_fopen_offline_with_tstamp_precision(source->file, PCAP_TSTAMP_PRECISION_NANO, cause);
    if (source->pcap == NULL) {
        return error_set(&source->error, FM_ERR_BAD_FILE, "%s", cause);
    }
    int link_type = pcap_datalink(source->pcap);
    if (!packet_link_is_known(link_type)) {
        return error_set(&source->error, FM_ERR_BAD_FILE,
                         "its link type is %s; decode reads Ethernet, Linux cooked, SocketCAN and "
                         "raw IP",
                         pcap_datalink_val_to_description_or_dlt(link_type));
    }
    return FM_OK;
}

/* With nanosecond precision, tv_usec holds nanoseconds. */
static fm_time time_of(const struct timeval *stamp)
{
    int64_t seconds = stamp->tv_sec;
    bool possible = seconds >= 0 && seconds <= LAST_SECOND && stamp->tv_usec >= 0 &&
                    stamp->tv_usec < (long)FM_SECONDS(1);
    return possible ? FM_SECONDS(seconds) + stamp->tv_usec : FM_NEVER;
}

static bool next_from_pcap(struct source *source, struct captured *packet)
{
    struct pcap_pkthdr *header = NULL;
    const uint8_t *bytes = NULL;
    int result = pcap_next_ex(source->pcap, &header, &bytes);
    if (result == PCAP_ERROR) {
        error_set(&source->error, FM_ERR_BAD_FILE,
                  "the capture is %s after packet %" PRIu64 " (%s)",
                  feof(source->file) ? "truncated" : "unreadable", source->number,
                  pcap_geterr(source->pcap));
    }
    if (result != 1) {
        return false;
    }
    packet->number = ++source->number;
    packet->time = time_of(&header->ts);
    packet->missing = header->len > header->caplen ? header->len - header->caplen : 0;
    packet_dissect(pcap_datalink(source->pcap), bytes, header->caplen, packet);
    return true;
}

/* A log is ASCII, so of UTF-16 it is enough to leave out the zeros and the byte-order mark. */
static int next_character(struct source *source)
{
    while (source->probe_left > 0) {
        source->probe_left -= source->probe_left != SIZE_MAX;
        int character = getc_unlocked(source->file);
        if (!source->is_utf16 || (character != 0 && character < (UTF16_MARK >> 8))) {
            return character;
        }
    }
    return EOF;
}

/* Of an overlong line it keeps the start. */
static bool read_line(struct source *source)
{
    size_t length = 0;
    int character = next_character(source);
    if (character == EOF) {
        return false;
    }
    for (; character != EOF && character != '\n'; character = next_character(source)) {
        if (character != '\r' && length < sizeof source->line - 1) {
            source->line[length++] = (char)(character == 0 ? '?' : character);
        }
    }
    source->line[length] = '\0';
    source->line_ended = character == '\n';
    if (source->number++ == 0 && strncmp(source->line, UTF8_MARK, strlen(UTF8_MARK)) == 0) {
        memset(source->line, ' ', strlen(UTF8_MARK));
    }
    return true;
}

/* Reads up to the next line that is a packet or is unreadable. LOG_NO_PACKET means the end. */
static enum log_line read_packet(struct source *source, struct captured *packet)
{
    while (read_line(source)) {
        *packet = (struct captured){.number = source->number, .time = FM_NEVER};
        enum log_line line = log_parse(&source->log, source->line, packet);
        if (line != LOG_NO_PACKET) {
            return line;
        }
    }
    if (ferror(source->file)) {
        error_set(&source->error, FM_ERR_BAD_FILE, "%s", strerror(errno));
    }
    return LOG_NO_PACKET;
}

static fm_status open_log(struct source *source)
{
    source->probe_left = PROBE_LIMIT;
    for (enum log_line line; (line = read_packet(source, &source->first)) != LOG_NO_PACKET;) {
        if (line == LOG_PACKET && source->probe_left > 0) {
            source->probe_left = SIZE_MAX;
            source->first_pending = true;
            return FM_OK;
        }
        source->unread_before++;
    }
    return error_set(&source->error, FM_ERR_BAD_FILE,
                     "not a pcap or pcapng capture, nor a candump, .trc or .asc log with a frame "
                     "in its first 64 KiB");
}

static bool next_from_log(struct source *source, struct captured *packet)
{
    if (source->unread_before > 0) {
        *packet = (struct captured){.number = 1, .time = FM_NEVER, .malformed = true};
        packet_describe(packet, "unreadable",
                        "lines before line %" PRIu64 " that are no frames: %" PRIu64,
                        source->number, source->unread_before);
        source->unread_before = 0;
        return true;
    }
    if (source->first_pending) {
        source->first_pending = false;
        *packet = source->first;
        return true;
    }
    enum log_line line = read_packet(source, packet);
    if (line == LOG_UNREADABLE && !source->line_ended) {
        error_set(&source->error, FM_ERR_BAD_FILE, "the log is truncated in line %" PRIu64,
                  source->number);
        return false;
    }
    if (line == LOG_UNREADABLE) {
        packet->malformed = true;
        packet_describe(packet, "unreadable", "not a frame: %s", source->line);
    }
    return line != LOG_NO_PACKET;
}

static fm_status open_by_content(struct source *source)
{
    uint8_t magic[MAGIC_SIZE] = {0};
    size_t length = fread(magic, 1, sizeof magic, source->file);
    if (length == 0) {
        return error_set(&source->error, FM_ERR_BAD_FILE, "%s",
                         ferror(source->file) ? strerror(errno) : "the file is empty");
    }
    /* A pipe cannot be rewound. Both glibc and musl take back this many bytes. */
    while (length > 0) {
        if (ungetc(magic[--length], source->file) == EOF) {
            return error_set(&source->error, FM_ERR_NO_MEMORY, "out of memory");
        }
    }
    if (get_be16(magic) == GZIP_MAGIC) {
        return error_set(&source->error, FM_ERR_BAD_FILE,
                         "the file is compressed; use `zcat FILE | fieldmaster decode -`");
    }
    source->is_utf16 = get_be16(magic) == UTF16_MARK || get_le16(magic) == UTF16_MARK;
    return is_pcap_magic(magic) ? open_pcap(source) : open_log(source);
}

fm_status source_open(struct source *source, FILE *file)
{
    *source = (struct source){.file = file};
    fm_status status = open_by_content(source);
    if (status != FM_OK) {
        source_close(source);
    }
    return status;
}

void source_close(struct source *source)
{
    if (source->pcap != NULL) {
        pcap_close(source->pcap); /* which closes the file */
    } else {
        fclose(source->file);
    }
}

bool source_next(struct source *source, struct captured *packet)
{
    *packet = (struct captured){0};
    if (source->error.status != FM_OK) {
        return false;
    }
    return source->pcap != NULL ? next_from_pcap(source, packet) : next_from_log(source, packet);
}
