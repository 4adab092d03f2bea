#include "flnet/ring/log.h"

#include "util/bytes.h"

void flnet_log_clear(struct flnet_log *log, fm_time now)
{
    *log = (struct flnet_log){.since = now};
}

void flnet_log_encode(const struct flnet_log *log, fm_time now, uint8_t bytes[FM_FLNET_LOG_SIZE])
{
    for (size_t i = 0; i < FLNET_LOG_COUNTERS; i++) {
        put_le32(bytes + 4 * i, log->count[i]);
    }
    put_le32(bytes + 4 * FLNET_LOG_SECONDS,
             (uint32_t)((now - time_min(log->since, now)) / FM_SECONDS(1)));
}

void flnet_log_flaw(struct flnet_log *log, enum flnet_flaw flaw, const struct flnet_frame *frame)
{
    log->count[FLNET_LOG_RECEIVE_ERRORS]++;
    if (flaw == FLNET_FLAW_FOREIGN || flaw == FLNET_FLAW_SHORT) {
        return;
    }
    if (frame->kind == FLNET_MESSAGE) {
        log->count[FLNET_LOG_MESSAGE_ERRORS]++;
    } else if (frame->kind == FLNET_TOKEN || frame->kind == FLNET_CYCLIC) {
        log->count[FLNET_LOG_CYCLIC_ERRORS]++;
        log->count[FLNET_LOG_RANGE_ERRORS] += flaw == FLNET_FLAW_RANGE;
        log->count[FLNET_LOG_PIECE_ERRORS] += flaw == FLNET_FLAW_PIECE;
        log->count[FLNET_LOG_PIECES_ERRORS] += flaw == FLNET_FLAW_PIECES;
        log->count[FLNET_LOG_LENGTH_ERRORS] += flaw == FLNET_FLAW_LENGTH;
    }
}

const char *fm_flnet_counter_name(size_t offset)
{
    static const char *const NAMES[FLNET_LOG_COUNTERS] = {
        [FLNET_LOG_SENDS] = "sends",
        [FLNET_LOG_SEND_ERRORS] = "send_errors",
        [FLNET_LOG_RECEIVES] = "receives",
        [FLNET_LOG_RECEIVE_ERRORS] = "receive_errors",
        [FLNET_LOG_TOKENS_SENT] = "tokens_sent",
        [FLNET_LOG_CYCLIC_SENT] = "cyclic_sent",
        [FLNET_LOG_MESSAGES_SENT] = "messages_sent",
        [FLNET_LOG_BROADCASTS_SENT] = "broadcasts_sent",
        [FLNET_LOG_TOKENS_RECEIVED] = "tokens_received",
        [FLNET_LOG_CYCLIC_RECEIVED] = "cyclic_received",
        [FLNET_LOG_MESSAGES_RECEIVED] = "messages_received",
        [FLNET_LOG_BROADCASTS_RECEIVED] = "broadcasts_received",
        [FLNET_LOG_CYCLIC_ERRORS] = "cyclic_errors",
        [FLNET_LOG_RANGE_ERRORS] = "cyclic_range_errors",
        [FLNET_LOG_PIECE_ERRORS] = "cyclic_cbn_errors",
        [FLNET_LOG_PIECES_ERRORS] = "cyclic_tbn_errors",
        [FLNET_LOG_LENGTH_ERRORS] = "cyclic_bsize_errors",
        [FLNET_LOG_RESENDS] = "resends",
        [FLNET_LOG_RESENDS_EXHAUSTED] = "resends_exhausted",
        [FLNET_LOG_MESSAGE_ERRORS] = "message_errors",
        [FLNET_LOG_VERSION_ERRORS] = "sequence_version_errors",
        [FLNET_LOG_REPEATS] = "repeats",
        [FLNET_LOG_ACK_ERRORS] = "ack_errors",
        [FLNET_LOG_DUPLICATE_TOKENS] = "duplicate_tokens",
        [FLNET_LOG_TOKENS_DROPPED] = "tokens_dropped",
        [FLNET_LOG_TOKENS_REISSUED] = "tokens_reissued",
        [FLNET_LOG_HOLDING_TIMEOUTS] = "holding_timeouts",
        [FLNET_LOG_WATCHDOG_TIMEOUTS] = "watchdog_timeouts",
        [FLNET_LOG_SECONDS] = "seconds",
        [FLNET_LOG_FRAME_WAITS] = "frame_waits",
        [FLNET_LOG_JOINS] = "joins",
        [FLNET_LOG_DEPARTURES] = "departures",
        [FLNET_LOG_SKIP_DEPARTURES] = "skip_departures",
        [FLNET_LOG_PEER_DEPARTURES] = "peer_departures",
    };
    return offset % 4 == 0 && offset < FM_FLNET_LOG_SIZE ? NAMES[offset / 4] : NULL;
}
