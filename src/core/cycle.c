#include "core/cycle.h"

#include "core/image/group.h"
#include "core/master.h"

bool network_host_clocked(const fm_network *network)
{
    return network->cycle.clock == CYCLE_CLOCK_HOST && network_has_engine(network);
}

bool network_cycle_requested(const fm_network *network)
{
    return network->cycle.requested && network_host_clocked(network);
}

fm_time network_cycle_limit(const fm_network *network)
{
    return network->master->exchanging ? network->master->time_limit_task.due : FM_NEVER;
}

void network_cycle_begin(fm_network *network)
{
    network->cycle.requested = false;
    network->cycle.running = true;
    if (network->groups.count > 0 || network->cycle.clock == CYCLE_CLOCK_HOST) {
        outputs_latch(network);
    }
}

void network_cycle_done(fm_network *network, fm_time duration)
{
    const struct events *events = &network->master->events;
    network->cycle.running = false;
    stats_add_cycle(&network->stats, duration);
    stats_add_cycle_end(&network->stats, network->node.now);
    for (size_t i = 0; i < network->groups.count; i++) {
        group_copy_inputs(network->groups.items[i]);
    }
    if (network->backend->starts_cycles && network->cycle.clock != CYCLE_CLOCK_HOST) {
        scheduler_expect_quiet(&network->master->scheduler, fm_network_next_cycle(network));
    }
    if (network->client != NULL || events->on_cycle != NULL || events->cycles_wanted) {
        network->cycle_due = true;
        events_wake(network->master);
    }
}

void network_cycle_abandon(fm_network *network)
{
    network->cycle.running = false;
    network->stats.last_end = 0;
    network_expect_cycle(network, FM_NEVER);
}

void network_expect_cycle(fm_network *network, fm_time start)
{
    atomic_store_explicit(&network->cycle.next, start, memory_order_relaxed);
}

fm_time fm_network_next_cycle(const fm_network *network)
{
    return atomic_load_explicit(&network->cycle.next, memory_order_relaxed);
}

void cycle_request(fm_network *network)
{
    if (network_host_clocked(network)) {
        network->cycle.requested = true;
        node_wake(&network->node);
    }
}

bool cycle_is_unfinished(const fm_network *network)
{
    const struct cycle *cycle = &network->cycle;
    return network_host_clocked(network) &&
           (cycle->running ||
            (cycle->requested && network->node.task.due <= fm_master_now(network->master)));
}

/* A cycle that began after the call had returned would take the next period's outputs. */
void cycle_withdraw_request(fm_network *network)
{
    network->stats.overruns += network->cycle.requested && cycle_is_unfinished(network);
    network->cycle.requested = false;
}
