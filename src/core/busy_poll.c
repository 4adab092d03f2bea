#include "core/busy_poll.h"

#include "core/master.h"

/* The longest that other networks, posts and attached clients wait while the loop spins. */
#define OTHERS_INTERVAL FM_US(100)

/* When the network next wants the loop to spin. */
static fm_time next_spin(fm_network *network, fm_time now)
{
    struct busy_poll *poll = &network->busy_poll;
    const struct node *node = &network->node;
    if (poll->time == 0 || node->port == NULL || node->port_lost) {
        return FM_NEVER;
    }
    if (poll->frames_sent != network->stats.frames_sent) {
        poll->frames_sent = network->stats.frames_sent;
        poll->until = node->now + poll->time;
    }
    if (now < poll->until) {
        return now;
    }
    return node->task.due == FM_NEVER ? FM_NEVER
                                      : time_max(node->task.due, poll->time) - poll->time;
}

static void poll_ports(fm_master *master, fm_time now)
{
    scheduler_hold(&master->scheduler);
    for (size_t i = 0; i < master->networks.count; i++) {
        fm_network *network = master->networks.items[i];
        if (next_spin(network, now) <= now) {
            port_poll(network->node.port);
        }
    }
    scheduler_release(&master->scheduler);
}

bool busy_poll_turn(fm_master *master)
{
    fm_time now = FM_NEVER;
    fm_time start = FM_NEVER;
    for (size_t i = 0; i < master->networks.count; i++) {
        fm_network *network = master->networks.items[i];
        if (network->busy_poll.time != 0) {
            now = now == FM_NEVER ? fm_master_now(master) : now;
            start = time_min(start, next_spin(network, now));
        }
    }
    scheduler_spin_from(&master->scheduler, start, now);
    if (start == FM_NEVER || start > now) {
        return false;
    }
    if (now - master->others_served >= OTHERS_INTERVAL) {
        master->others_served = now;
        ev_run(master->loop.ev, EVRUN_NOWAIT);
    } else {
        poll_ports(master, now);
    }
    return true;
}
