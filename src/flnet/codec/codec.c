#include "flnet/codec/codec.h"

#include <string.h>

#include "util/bytes.h"

static const uint8_t SIGNATURE[] = {'F', 'A', 'C', 'N'};

/* Offsets in the header. */
enum {
    AT_TFL = 4,
    AT_SA = 8,
    AT_DA = 12,
    AT_V_SEQ = 16,
    AT_SEQ = 20,
    AT_M_CTL = 24,
    AT_ULS = 28,
    AT_M_SZ = 30,
    AT_M_ADD = 32,
    AT_MFT = 36,
    AT_M_RLT = 37,
    AT_RESERVED = 38,
    AT_TCD = 40,
    AT_VER = 42,
    AT_RANGES = 44,
    AT_MODE = 52,
    AT_P_TYPE = 54,
    AT_PRI = 55,
    AT_CBN = 56,
    AT_TBN = 57,
    AT_BSIZE = 58,
    AT_LKS = 60,
    AT_TW = 61,
    AT_RCT = 62,
};

/* Offsets in an acknowledgement block and in its entries, all unconfirmed. */
enum {
    AT_A_NUM = 1,
    AT_R_TCD = 0,
    AT_R_STS = 2,
    AT_R_NA = 4,
    AT_R_VSEQ = 8,
    AT_R_SEQ = 12,
};

_Static_assert(sizeof(struct flnet_names) == 30, "names are copied to and from the wire whole");

enum flnet_kind flnet_kind_of(uint16_t code)
{
    switch (code) {
    case FLNET_CODE_TOKEN:
        return FLNET_TOKEN;
    case FLNET_CODE_CYCLIC:
        return FLNET_CYCLIC;
    case FLNET_CODE_TRIGGER:
        return FLNET_TRIGGER;
    case FLNET_CODE_PARTICIPATION:
        return FLNET_PARTICIPATION;
    default:
        return FLNET_MESSAGE;
    }
}

uint16_t flnet_port_of(enum flnet_kind kind)
{
    if (kind == FLNET_MESSAGE) {
        return FLNET_PORT_MESSAGE;
    }
    return kind == FLNET_TOKEN || kind == FLNET_CYCLIC ? FLNET_PORT_CYCLIC : FLNET_PORT_JOIN;
}

bool flnet_is_request(unsigned code)
{
    return code >= FM_FLNET_READ_BYTES && code < FLNET_CODE_TOKEN + FLNET_CODE_RESPONSE_OFFSET &&
           code != FLNET_CODE_TRIGGER;
}

bool flnet_is_response(unsigned code)
{
    return flnet_is_request(code - FLNET_CODE_RESPONSE_OFFSET);
}

unsigned flnet_request_of(unsigned code)
{
    return flnet_is_response(code) ? code - FLNET_CODE_RESPONSE_OFFSET : code;
}

bool flnet_ends_data_before_token(const struct flnet_frame *frame)
{
    return frame->kind == FLNET_CYCLIC && frame->header.piece == frame->header.pieces;
}

/* Version 2's MODE is unconfirmed, so only what is known of Version 1 counts as a sign of it. */
unsigned flnet_version_of(const struct flnet_frame *frame)
{
    if (flnet_ends_data_before_token(frame)) {
        return 2;
    }
    uint16_t mode = frame->header.status.mode;
    bool data_in_token = frame->kind == FLNET_TOKEN && frame->length > 0;
    return mode == FLNET_MODE_VERSION_1 || (data_in_token && !(mode & FLNET_MODE_SEPARATE_TOKEN))
               ? 1
               : 2;
}

size_t flnet_ack_block_size(size_t count)
{
    return count == 0 ? 0 : FLNET_ACK_HEADER_SIZE + count * FLNET_ACK_SIZE;
}

size_t flnet_data_size(const fm_flnet_range ranges[FLNET_AREAS])
{
    return 2 * ((size_t)ranges[0].words + ranges[1].words);
}

unsigned flnet_piece_count(size_t data_size)
{
    return data_size == 0 ? 1 : (unsigned)((data_size + FLNET_PIECE_SIZE - 1) / FLNET_PIECE_SIZE);
}

unsigned flnet_area_words(size_t area)
{
    return area == 0 ? FM_FLNET_AREA1_WORDS : FM_FLNET_AREA2_WORDS;
}

bool flnet_ranges_fit(const fm_flnet_range ranges[FLNET_AREAS])
{
    return ranges[0].start + ranges[0].words <= FM_FLNET_AREA1_WORDS &&
           ranges[1].start + ranges[1].words <= FM_FLNET_AREA2_WORDS;
}

bool flnet_range_overlaps(fm_flnet_range a, fm_flnet_range b)
{
    return a.words > 0 && b.words > 0 && a.start < b.start + b.words && b.start < a.start + a.words;
}

bool flnet_ranges_overlap(const fm_flnet_range a[FLNET_AREAS], const fm_flnet_range b[FLNET_AREAS])
{
    return flnet_range_overlaps(a[0], b[0]) || flnet_range_overlaps(a[1], b[1]);
}

static bool range_equals(fm_flnet_range a, fm_flnet_range b)
{
    return a.words == b.words && (a.words == 0 || a.start == b.start);
}

bool flnet_ranges_equal(const fm_flnet_range a[FLNET_AREAS], const fm_flnet_range b[FLNET_AREAS])
{
    return range_equals(a[0], b[0]) && range_equals(a[1], b[1]);
}

bool flnet_data_is_valid(const struct flnet_status *status)
{
    unsigned upper = status->upper & (FM_FLNET_UPPER_RUNNING | FM_FLNET_UPPER_ALARM);
    unsigned link =
        status->link & (FM_FLNET_LINK_DATA_VALID | FM_FLNET_LINK_OVERLAP | FM_FLNET_LINK_STALLED);
    return upper == FM_FLNET_UPPER_RUNNING && link == FM_FLNET_LINK_DATA_VALID;
}

void flnet_put_name(uint8_t field[FM_FLNET_NAME_MAX], const char *name)
{
    memset(field, ' ', FM_FLNET_NAME_MAX);
    memcpy(field, name, strnlen(name, FM_FLNET_NAME_MAX));
}

static void decode_header(const uint8_t *bytes, struct flnet_header *header)
{
    header->total_length = get_be32(bytes + AT_TFL);
    header->source = get_be32(bytes + AT_SA);
    header->destination = get_be32(bytes + AT_DA);
    header->sequence_version = get_be32(bytes + AT_V_SEQ);
    header->sequence = get_be32(bytes + AT_SEQ);
    header->control = get_be32(bytes + AT_M_CTL);
    header->block_size = get_be16(bytes + AT_M_SZ);
    header->block_address = get_be32(bytes + AT_M_ADD);
    header->result = bytes[AT_M_RLT];
    header->reserved = get_be16(bytes + AT_RESERVED);
    header->code = get_be16(bytes + AT_TCD);
    header->program_version = get_be16(bytes + AT_VER);
    header->protocol = bytes[AT_P_TYPE];
    header->priority = bytes[AT_PRI];
    header->piece = bytes[AT_CBN];
    header->pieces = bytes[AT_TBN];
    header->length = get_be16(bytes + AT_BSIZE);

    struct flnet_status *status = &header->status;
    for (size_t area = 0; area < FLNET_AREAS; area++) {
        status->ranges[area].start = get_be16(bytes + AT_RANGES + 4 * area);
        status->ranges[area].words = get_be16(bytes + AT_RANGES + 4 * area + 2);
    }
    status->upper = get_be16(bytes + AT_ULS);
    status->gap = bytes[AT_MFT];
    status->mode = get_be16(bytes + AT_MODE);
    status->link = bytes[AT_LKS];
    status->watchdog_ms = bytes[AT_TW];
    status->allowed_cycle_ms = get_be16(bytes + AT_RCT);
}

static void encode_header(const struct flnet_header *header, uint8_t *bytes)
{
    memcpy(bytes, SIGNATURE, sizeof SIGNATURE);
    put_be32(bytes + AT_TFL, header->total_length);
    put_be32(bytes + AT_SA, header->source);
    put_be32(bytes + AT_DA, header->destination);
    put_be32(bytes + AT_V_SEQ, header->sequence_version);
    put_be32(bytes + AT_SEQ, header->sequence);
    put_be32(bytes + AT_M_CTL, header->control);
    put_be16(bytes + AT_M_SZ, header->block_size);
    put_be32(bytes + AT_M_ADD, header->block_address);
    bytes[AT_M_RLT] = header->result;
    put_be16(bytes + AT_RESERVED, header->reserved);
    put_be16(bytes + AT_TCD, header->code);
    put_be16(bytes + AT_VER, header->program_version);
    bytes[AT_P_TYPE] = header->protocol;
    bytes[AT_PRI] = header->priority;
    bytes[AT_CBN] = header->piece;
    bytes[AT_TBN] = header->pieces;
    put_be16(bytes + AT_BSIZE, header->length);

    const struct flnet_status *status = &header->status;
    for (size_t area = 0; area < FLNET_AREAS; area++) {
        put_be16(bytes + AT_RANGES + 4 * area, status->ranges[area].start);
        put_be16(bytes + AT_RANGES + 4 * area + 2, status->ranges[area].words);
    }
    put_be16(bytes + AT_ULS, status->upper);
    bytes[AT_MFT] = status->gap;
    put_be16(bytes + AT_MODE, status->mode);
    bytes[AT_LKS] = status->link;
    bytes[AT_TW] = status->watchdog_ms;
    put_be16(bytes + AT_RCT, status->allowed_cycle_ms);
}

static bool could_be_ack_block(size_t size)
{
    return size % FLNET_ACK_SIZE == FLNET_ACK_HEADER_SIZE &&
           size <= flnet_ack_block_size(FLNET_ACKS_MAX);
}

/* Whether TFL is that of this much data, with or without some block of acknowledgements. */
static bool total_length_fits(const struct flnet_header *header, size_t data_size)
{
    size_t bare = FLNET_HEADER_SIZE + data_size;
    return header->total_length == bare ||
           (header->total_length > bare && could_be_ack_block(header->total_length - bare));
}

/*
 * The ranges and CBN say how much data a piece has, so any surplus is a block of acknowledgements.
 * Whether TFL and BSIZE count that block is unconfirmed, and both ways are accepted.
 */
static enum flnet_flaw check_piece(struct flnet_frame *frame)
{
    const struct flnet_header *header = &frame->header;
    size_t data_size = flnet_data_size(header->status.ranges);
    if (header->pieces != flnet_piece_count(data_size)) {
        return FLNET_FLAW_PIECES;
    }
    if (header->piece == 0 || header->piece > header->pieces ||
        (frame->kind == FLNET_TOKEN && header->piece != header->pieces)) {
        return FLNET_FLAW_PIECE;
    }
    size_t size = size_min(FLNET_PIECE_SIZE, data_size - (header->piece - 1U) * FLNET_PIECE_SIZE);
    if (header->length != FLNET_HEADER_SIZE + frame->length &&
        header->length != FLNET_HEADER_SIZE + size) {
        return FLNET_FLAW_LENGTH;
    }
    if (frame->length < size) {
        return FLNET_FLAW_DATA;
    }
    size_t surplus = frame->length - size;
    if (surplus > 0 &&
        (!could_be_ack_block(surplus) || frame->data[AT_A_NUM] != surplus / FLNET_ACK_SIZE)) {
        return FLNET_FLAW_DATA;
    }
    bool block_may_be_elsewhere = header->pieces > 1 && surplus == 0;
    size_t bare = FLNET_HEADER_SIZE + data_size;
    if (block_may_be_elsewhere
            ? !total_length_fits(header, data_size)
            : header->total_length != bare && header->total_length != bare + surplus) {
        return FLNET_FLAW_TOTAL_LENGTH;
    }
    frame->is_piece = true;
    frame->acks = frame->data;
    frame->ack_count = surplus / FLNET_ACK_SIZE;
    frame->data += surplus;
    frame->length = size;
    return FLNET_WELL_FORMED;
}

static enum flnet_flaw check_whole(const struct flnet_frame *frame)
{
    const struct flnet_header *header = &frame->header;
    if (header->length != FLNET_HEADER_SIZE + frame->length) {
        return FLNET_FLAW_LENGTH;
    }
    if (header->total_length != header->length) {
        return FLNET_FLAW_TOTAL_LENGTH;
    }
    if (header->pieces != 1) {
        return FLNET_FLAW_PIECES;
    }
    return header->piece == 1 ? FLNET_WELL_FORMED : FLNET_FLAW_PIECE;
}

/* Whether a frame that is only a header has the TFL, CBN and TBN of its sender's last piece. */
static bool describes_absent_data(const struct flnet_frame *frame)
{
    const struct flnet_header *header = &frame->header;
    size_t data_size = flnet_data_size(header->status.ranges);
    return frame->length == 0 && header->length == FLNET_HEADER_SIZE &&
           total_length_fits(header, data_size) && header->piece == header->pieces &&
           (header->pieces == 1 || header->pieces == flnet_piece_count(data_size));
}

/* A sender may declare ranges and leave the data out, as the go-flnet codec's sample frame does. */
static enum flnet_flaw check_cyclic(struct flnet_frame *frame)
{
    frame->lacks_data = frame->length == 0 && flnet_data_size(frame->header.status.ranges) > 0 &&
                        (describes_absent_data(frame) || check_whole(frame) == FLNET_WELL_FORMED);
    return frame->lacks_data ? FLNET_WELL_FORMED : check_piece(frame);
}

/* The lengths of a bare token are unconfirmed: they may be its own, or those of the data before. */
static enum flnet_flaw check_token(struct flnet_frame *frame)
{
    const struct flnet_header *header = &frame->header;
    size_t data_size = flnet_data_size(header->status.ranges);
    bool version_1 = header->status.mode == FLNET_MODE_VERSION_1;
    if (frame->length > 0) {
        return check_piece(frame);
    }
    enum flnet_flaw flaw = check_whole(frame);
    if (flaw == FLNET_WELL_FORMED) {
        frame->is_piece = data_size == 0;
        return FLNET_WELL_FORMED;
    }
    return !version_1 && describes_absent_data(frame) ? FLNET_WELL_FORMED : flaw;
}

static enum flnet_flaw check_join(const struct flnet_frame *frame)
{
    bool fits = frame->length == 0 || frame->length == FLNET_JOIN_SIZE - FLNET_HEADER_SIZE;
    return fits ? check_whole(frame) : FLNET_FLAW_DATA;
}

static enum flnet_flaw check_message(const struct flnet_frame *frame)
{
    bool vendor = flnet_request_of(frame->header.code) == FM_FLNET_VENDOR;
    size_t limit = vendor ? FLNET_BODY_MAX : FM_FLNET_MESSAGE_MAX;
    return frame->length <= limit ? check_whole(frame) : FLNET_FLAW_DATA;
}

static bool is_node(unsigned number)
{
    return number >= 1 && number <= FM_FLNET_LAST_NODE;
}

enum flnet_flaw flnet_decode(const uint8_t *bytes, size_t length, struct flnet_frame *frame)
{
    if (length < sizeof SIGNATURE || memcmp(bytes, SIGNATURE, sizeof SIGNATURE) != 0) {
        return FLNET_FLAW_FOREIGN;
    }
    if (length < FLNET_HEADER_SIZE) {
        return FLNET_FLAW_SHORT;
    }
    decode_header(bytes, &frame->header);
    frame->kind = flnet_kind_of(frame->header.code);
    frame->source = frame->header.source & UINT8_MAX;
    frame->destination = frame->header.destination & UINT8_MAX;
    frame->is_piece = false;
    frame->lacks_data = false;
    frame->acks = NULL;
    frame->ack_count = 0;
    frame->data = bytes + FLNET_HEADER_SIZE;
    frame->length = length - FLNET_HEADER_SIZE;

    if (!is_node(frame->source) || (frame->kind == FLNET_TOKEN && !is_node(frame->destination))) {
        return FLNET_FLAW_NODE;
    }
    if (frame->kind == FLNET_MESSAGE) {
        return check_message(frame);
    }
    if (!flnet_ranges_fit(frame->header.status.ranges)) {
        return FLNET_FLAW_RANGE;
    }
    if (frame->kind == FLNET_TOKEN) {
        return check_token(frame);
    }
    return frame->kind == FLNET_CYCLIC ? check_cyclic(frame) : check_join(frame);
}

const char *flnet_flaw_text(enum flnet_flaw flaw)
{
    static const char *const TEXTS[] = {
        [FLNET_WELL_FORMED] = "",
        [FLNET_FLAW_FOREIGN] = "it does not begin with FACN",
        [FLNET_FLAW_SHORT] = "it is shorter than the 64-byte header",
        [FLNET_FLAW_NODE] = "SA or DA is not a node from 1 to 254",
        [FLNET_FLAW_RANGE] = "a range passes the end of its area",
        [FLNET_FLAW_PIECE] = "CBN is not a piece that this frame could be",
        [FLNET_FLAW_PIECES] = "TBN does not fit the amount of data",
        [FLNET_FLAW_LENGTH] = "BSIZE is not the length of the frame",
        [FLNET_FLAW_TOTAL_LENGTH] = "TFL does not fit the amount of data",
        [FLNET_FLAW_DATA] = "what follows the header has an impossible length",
    };
    return TEXTS[flaw];
}

/*
 * The order of the code and the status is unconfirmed. Only a transparent code below 7 could be
 * taken for a status, so the other order is recognised too, as is a status in the high byte.
 */
struct flnet_ack flnet_decode_ack(const struct flnet_frame *frame, size_t index)
{
    const uint8_t *entry = frame->acks + FLNET_ACK_HEADER_SIZE + index * FLNET_ACK_SIZE;
    uint16_t code = get_be16(entry + AT_R_TCD);
    uint16_t status = get_be16(entry + AT_R_STS);
    if (status > FLNET_ACK_FORMAT_ERROR && code >= FLNET_ACK_DELIVERED &&
        code <= FLNET_ACK_FORMAT_ERROR) {
        uint16_t first = code;
        code = status;
        status = first;
    }
    return (struct flnet_ack){
        .code = code,
        .status = (uint8_t)(status > UINT8_MAX ? status >> 8 : status),
        .node = (uint8_t)get_be32(entry + AT_R_NA),
        .sequence_version = get_be32(entry + AT_R_VSEQ),
        .sequence = get_be32(entry + AT_R_SEQ),
    };
}

static size_t encode_acks(const struct flnet_ack *acks, size_t count, uint8_t *bytes)
{
    memset(bytes, 0, FLNET_ACK_HEADER_SIZE);
    bytes[AT_A_NUM] = (uint8_t)count;
    for (size_t i = 0; i < count; i++) {
        uint8_t *entry = bytes + FLNET_ACK_HEADER_SIZE + i * FLNET_ACK_SIZE;
        put_be16(entry + AT_R_TCD, acks[i].code);
        put_be16(entry + AT_R_STS, acks[i].status);
        put_be32(entry + AT_R_NA, FLNET_ADDRESS_PREFIX | acks[i].node);
        put_be32(entry + AT_R_VSEQ, acks[i].sequence_version);
        put_be32(entry + AT_R_SEQ, acks[i].sequence);
    }
    return flnet_ack_block_size(count);
}

struct flnet_header flnet_header_for(uint16_t code, unsigned source, unsigned destination)
{
    bool to_one = flnet_kind_of(code) == FLNET_MESSAGE && destination != FM_FLNET_ALL_NODES;
    return (struct flnet_header){
        .source = FLNET_ADDRESS_PREFIX | source,
        .destination = FLNET_ADDRESS_PREFIX | destination,
        .control = to_one ? FLNET_CONTROL_TO_ONE : FLNET_CONTROL_TO_ALL,
        .code = code,
        .protocol = FLNET_PROTOCOL_TYPE,
        .piece = 1,
        .pieces = 1,
    };
}

size_t flnet_encode(struct flnet_header *header, const uint8_t *body, size_t length, uint8_t *bytes)
{
    header->length = (uint16_t)(FLNET_HEADER_SIZE + length);
    header->total_length = header->length;
    encode_header(header, bytes);
    if (length > 0) {
        memcpy(bytes + FLNET_HEADER_SIZE, body, length);
    }
    return header->length;
}

size_t flnet_encode_join(struct flnet_header *header, const struct flnet_names *names,
                         uint8_t *bytes)
{
    uint8_t body[FLNET_JOIN_SIZE - FLNET_HEADER_SIZE] = {0};
    memcpy(body, names, sizeof *names);
    return flnet_encode(header, body, sizeof body, bytes);
}

size_t flnet_encode_piece(struct flnet_header *header, const uint8_t *data,
                          const struct flnet_ack *acks, size_t ack_count, uint8_t *bytes)
{
    size_t data_size = flnet_data_size(header->status.ranges);
    size_t offset = (header->piece - 1U) * FLNET_PIECE_SIZE;
    size_t size = size_min(FLNET_PIECE_SIZE, data_size - offset);
    size_t length = FLNET_HEADER_SIZE;

    header->pieces = (uint8_t)flnet_piece_count(data_size);
    if (header->piece == header->pieces && ack_count > 0) {
        header->control |= FLNET_CONTROL_ACKS;
        length += encode_acks(acks, ack_count, bytes + length);
    }
    memcpy(bytes + length, data + offset, size);
    length += size;

    header->length = (uint16_t)length;
    header->total_length =
        (uint32_t)(FLNET_HEADER_SIZE + flnet_ack_block_size(ack_count) + data_size);
    encode_header(header, bytes);
    return length;
}
