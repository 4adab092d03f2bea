/* Why a station is not heard. Power and cable are blamed only if nothing else was seen. */
#include "mechatrolink/link/master.h"

void ml_silence_watch_port(struct ml_master *master, fm_time now)
{
    static const fm_drop reasons[] = {FM_DROP_CHECKSUM, FM_DROP_RX_OVERFLOW};
    _Static_assert(COUNT_OF(reasons) == COUNT_OF(master->port_drops), "one count for each");
    for (size_t i = 0; i < COUNT_OF(reasons); i++) {
        uint64_t count = fm_network_drops(master->network, reasons[i]);
        if (count > master->port_drops[i]) {
            master->unreadable = (struct ml_drop){true, reasons[i], now};
        }
        master->port_drops[i] = count;
    }
}

static bool happened_since(const struct ml_drop *drop, fm_time since)
{
    return drop->happened && drop->time >= since;
}

bool ml_silence_explain(const struct ml_master *master, const struct ml_entry *entry, fm_time since,
                        char cause[MESSAGE_SIZE])
{
    if (node_explain_refusal(&master->network->node, since, cause, MESSAGE_SIZE)) {
        return true;
    }
    if (happened_since(&entry->dropped, since)) {
        text_format(cause, MESSAGE_SIZE, "frames come from it, but are dropped as %s",
                    fm_drop_name(entry->dropped.reason));
        return true;
    }
    if (happened_since(&master->unreadable, since)) {
        text_format(cause, MESSAGE_SIZE, "frames that may be its own are dropped as %s",
                    fm_drop_name(master->unreadable.reason));
        return true;
    }
    return false;
}

const char *ml_silence_remark(const struct ml_master *master, fm_time since)
{
    return happened_since(&master->foreign, since)
               ? ". Frames of another format do come in; decode a capture"
               : "";
}

/* What was dropped early on may be the last of a station that has died since. */
static fm_time second_half(const struct ml_master *master, const struct ml_entry *entry)
{
    return master->started - entry->station.timeout / 2;
}

void ml_silence_time_out(const struct ml_master *master, struct ml_entry *entry)
{
    struct ml_station *station = &entry->station;
    const struct ml_counters *counters = &station->counters;
    char timeout[DURATION_TEXT_SIZE];
    char seen[MESSAGE_SIZE];
    char cause[MESSAGE_SIZE];
    fm_status status = FM_ERR_NO_RESPONSE;
    bool explained = false;

    if (ml_counters_excess_lag(counters) != 0 && !station->leaving) {
        entry->silence = 0;
        ml_station_refuse_lag(station);
        return;
    }
    text_duration(timeout, station->timeout);
    if (ml_counters_stuck(counters) && counters->follows &&
        counters->rsn_checked + 2 >= counters->count) {
        status = FM_ERR_WATCHDOG;
        text_format(cause, sizeof cause,
                    "RWDT has not changed for %s; the station's firmware may have stopped",
                    timeout);
    } else if (ml_silence_explain(master, entry, second_half(master, entry), seen)) {
        explained = true;
        text_format(cause, sizeof cause, "no response in time for %s: %s", timeout, seen);
    } else {
        text_format(cause, sizeof cause, "no response in time for %s; check its power and cable%s",
                    timeout, ml_silence_remark(master, second_half(master, entry)));
    }
    entry->explained = explained;
    ml_station_lost(station, status, cause);
}
