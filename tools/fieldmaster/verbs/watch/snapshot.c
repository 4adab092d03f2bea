#include "verbs/watch/snapshot.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool add_device_row(struct snapshot *snapshot, const struct row *network_row,
                           const struct plant_device *device)
{
    struct row *row = &snapshot->rows[snapshot->row_count++];
    *row = *network_row;
    row->device = device;
    for (size_t i = 0; i < DIRECTION_COUNT; i++) {
        row->data[i] = calloc(device->size[i] + 1, 1);
        row->before[i] = calloc(device->size[i] + 1, 1);
        if (row->data[i] == NULL || row->before[i] == NULL) {
            return false;
        }
    }
    return true;
}

bool snapshot_open(struct snapshot *snapshot, const struct plant *plant)
{
    snapshot->attached = plant->attached;
    if (plant->attached) {
        snapshot->may_force = attached_info(plant->master).attach == FM_ATTACH_WRITE;
        snapshot->process = attached_info(plant->master).process;
    }
    snapshot->rows = calloc(plant->network_count + plant->device_count, sizeof *snapshot->rows);
    bool made = snapshot->rows != NULL;
    for (size_t i = 0; made && i < plant->network_count; i++) {
        const struct plant_network *network = &plant->networks[i];
        struct row *row = &snapshot->rows[snapshot->row_count++];
        row->network = network;
        row->interface = fm_network_get(network->handle, "interface");
        row->figures = calloc(1, sizeof *row->figures);
        made = row->figures != NULL;
        snapshot->can_unplug =
            snapshot->can_unplug || (!plant->attached && plant_is_simulated(network->handle));
        for (size_t j = 0; made && j < network->device_count; j++) {
            made = add_device_row(snapshot, row, &network->devices[j]);
        }
    }
    return made;
}

void snapshot_close(struct snapshot *snapshot)
{
    for (size_t i = 0; i < snapshot->row_count; i++) {
        struct row *row = &snapshot->rows[i];
        if (row->device == NULL) {
            free(row->figures);
        }
        for (size_t j = 0; j < DIRECTION_COUNT; j++) {
            free(row->data[j]);
            free(row->before[j]);
        }
    }
    free(snapshot->rows);
}

static void copy_histogram(struct histogram *histogram, const fm_network *network,
                           bool (*bar)(const fm_network *, size_t, fm_time *, uint64_t *))
{
    size_t i = 0;
    while (i < SNAPSHOT_BARS && bar(network, i, &histogram->below[i], &histogram->count[i])) {
        i++;
    }
    histogram->length = i;
}

static void copy_figures(struct network_figures *figures, const fm_network *network)
{
    figures->cycles = (uint64_t)fm_network_stat(network, FM_STAT_CYCLES);
    figures->overruns = (uint64_t)fm_network_stat(network, FM_STAT_OVERRUNS);
    figures->sent = (uint64_t)fm_network_stat(network, FM_STAT_FRAMES_SENT);
    figures->received = (uint64_t)fm_network_stat(network, FM_STAT_FRAMES_RECEIVED);
    figures->period = fm_network_stat(network, FM_STAT_PERIOD);
    figures->shortest = fm_network_stat(network, FM_STAT_CYCLE_MIN);
    figures->mean = fm_network_stat(network, FM_STAT_CYCLE_MEAN);
    figures->longest = fm_network_stat(network, FM_STAT_CYCLE_MAX);
    figures->latest_start = fm_network_stat(network, FM_STAT_LATENESS_MAX);
    figures->drops = 0;
    for (fm_drop reason = 0; fm_drop_name(reason) != NULL; reason++) {
        figures->drops += fm_network_drops(network, reason);
    }
    copy_histogram(&figures->histograms[CYCLE_TIMES], network, fm_network_cycle_times);
    copy_histogram(&figures->histograms[LATENESS], network, fm_network_lateness);
}

static void copy_data(struct row *row)
{
    const struct plant_device *device = row->device;
    for (size_t i = 0; i < DIRECTION_COUNT; i++) {
        memcpy(row->before[i], row->data[i], device->size[i]);
    }
    row->valid =
        fm_device_read(device->handle, row->data[INPUTS], device->size[INPUTS], NULL) == FM_OK;
    row->forced = plant_read_outputs(device, row->data[OUTPUTS]);
    row->sent = plant_outputs_are_sent(device);
    fm_mode mode = fm_device_mode(device->handle);
    row->set_idle = mode != fm_network_mode(row->network->handle);
    row->expired =
        row->state == FM_STATE_ONLINE && mode == FM_MODE_RUN && fm_device_expired(device->handle);
    row->held = row->state == FM_STATE_ONLINE && device->size[OUTPUTS] > 0 &&
                fm_device_held(device->handle);
}

void snapshot_update(struct snapshot *snapshot, const struct event_log *log)
{
    for (size_t i = 0; i < snapshot->row_count; i++) {
        struct row *row = &snapshot->rows[i];
        const char *cause = "";
        if (row->device != NULL) {
            row->state = fm_device_state(row->device->handle);
            fm_device_error(row->device->handle, &cause);
            copy_data(row);
        } else {
            row->state = fm_network_state(row->network->handle);
            fm_network_error(row->network->handle, &cause);
            row->set_idle = fm_network_mode(row->network->handle) != snapshot->mode;
            copy_figures(row->figures, row->network->handle);
        }
        snprintf(row->cause, sizeof row->cause, "%s", cause);
    }
    if (snapshot->log.count != log->count) {
        snapshot->log = *log;
    }
}
