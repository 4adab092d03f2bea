#include "core/stats.h"

#include "core/network.h"

static const fm_time bar_limits[HISTOGRAM_BARS] = {
    FM_US(10), FM_US(20), FM_US(50), FM_US(100), FM_US(200), FM_US(500), FM_MS(1),   FM_MS(2),
    FM_MS(5),  FM_MS(10), FM_MS(20), FM_MS(50),  FM_MS(100), FM_MS(200), FM_MS(500), FM_NEVER,
};

static const char *const drop_names[DROP_REASONS] = {
    [FM_DROP_TRUNCATED] = "truncated",     [FM_DROP_MALFORMED] = "malformed",
    [FM_DROP_CHECKSUM] = "checksum",       [FM_DROP_FOREIGN] = "foreign",
    [FM_DROP_UNEXPECTED] = "unexpected",   [FM_DROP_LATE] = "late",
    [FM_DROP_DUPLICATE] = "duplicate",     [FM_DROP_SEQUENCE] = "sequence",
    [FM_DROP_RX_OVERFLOW] = "rx_overflow", [FM_DROP_TX_OVERFLOW] = "tx_overflow",
    [FM_DROP_TX_EXPIRED] = "tx_expired",   [FM_DROP_TX_FAILED] = "tx_failed",
};

static void histogram_add(uint64_t bars[HISTOGRAM_BARS], fm_time sample)
{
    size_t bar = 0;
    while (bar + 1 < HISTOGRAM_BARS && sample >= bar_limits[bar]) {
        bar++;
    }
    bars[bar]++;
}

static bool histogram_get(const uint64_t bars[HISTOGRAM_BARS], size_t index, fm_time *below,
                          uint64_t *count)
{
    if (index >= HISTOGRAM_BARS) {
        return false;
    }
    *below = bar_limits[index];
    *count = bars[index];
    return true;
}

void stats_add_cycle(struct stats *stats, fm_time duration)
{
    stats->cycle_min = stats->cycles == 0 ? duration : time_min(stats->cycle_min, duration);
    stats->cycle_max = time_max(stats->cycle_max, duration);
    stats->cycle_last = duration;
    stats->cycle_total = time_after(stats->cycle_total, duration);
    stats->cycles++;
    histogram_add(stats->cycle_times, duration);
}

void stats_add_cycle_end(struct stats *stats, fm_time now)
{
    if (stats->last_end != 0) {
        fm_time gap = now - stats->last_end;
        stats->period += stats->period == 0 ? gap : (gap - stats->period) / PERIOD_SMOOTHING;
    }
    stats->last_end = now;
}

void stats_add_lateness(struct stats *stats, fm_time lateness)
{
    stats->lateness_max = time_max(stats->lateness_max, lateness);
    histogram_add(stats->lateness, lateness);
}

int64_t fm_network_stat(const fm_network *network, fm_stat stat)
{
    const struct stats *stats = &network->stats;
    switch (stat) {
    case FM_STAT_CYCLES:
        return (int64_t)stats->cycles;
    case FM_STAT_CYCLE_LAST:
        return stats->cycle_last;
    case FM_STAT_CYCLE_MIN:
        return stats->cycle_min;
    case FM_STAT_CYCLE_MEAN:
        return stats->cycles == 0 ? 0 : stats->cycle_total / (int64_t)stats->cycles;
    case FM_STAT_CYCLE_MAX:
        return stats->cycle_max;
    case FM_STAT_LATENESS_MAX:
        return stats->lateness_max;
    case FM_STAT_PERIOD:
        return stats->period;
    case FM_STAT_OVERRUNS:
        return (int64_t)stats->overruns;
    case FM_STAT_FRAMES_SENT:
        return (int64_t)stats->frames_sent;
    case FM_STAT_FRAMES_RECEIVED:
        return (int64_t)stats->frames_received;
    }
    return 0;
}

uint64_t fm_network_drops(const fm_network *network, fm_drop reason)
{
    return (size_t)reason < DROP_REASONS ? network->stats.drops[reason] : 0;
}

const char *fm_drop_name(fm_drop reason)
{
    return (size_t)reason < DROP_REASONS ? drop_names[reason] : NULL;
}

bool fm_network_lateness(const fm_network *network, size_t index, fm_time *below, uint64_t *count)
{
    return histogram_get(network->stats.lateness, index, below, count);
}

bool fm_network_cycle_times(const fm_network *network, size_t index, fm_time *below,
                            uint64_t *count)
{
    return histogram_get(network->stats.cycle_times, index, below, count);
}

void fm_network_reset_stats(fm_network *network)
{
    network->stats = (struct stats){0};
}
