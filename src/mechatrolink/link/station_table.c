/* The station table: the declared stations, and undeclared ones while they have requests. */
#include <stdlib.h>
#include <string.h>

#include "mechatrolink/link/master.h"
#include "mechatrolink/servo/axis_group.h"

bool ml_table_init(struct ml_master *master)
{
    TAILQ_INIT(&master->spare_entries);
    TAILQ_INIT(&master->probing);
    TAILQ_INIT(&master->resting);
    master->undeclared = calloc(ML_MAX_UNDECLARED, sizeof *master->undeclared);
    for (size_t i = 0; master->undeclared != NULL && i < ML_MAX_UNDECLARED; i++) {
        TAILQ_INSERT_TAIL(&master->spare_entries, &master->undeclared[i], queue_link);
    }
    return master->undeclared != NULL;
}

void ml_table_free(struct ml_master *master)
{
    for (size_t i = 0; i < master->entry_count; i++) {
        if (ml_is_servo(&master->entries[i]->station)) {
            ml_axis_group_leave(&master->entries[i]->station);
        }
        if (master->entries[i]->station.device != NULL) {
            free(master->entries[i]);
        }
    }
    free(master->undeclared);
}

struct ml_entry *ml_table_find(const struct ml_master *master, unsigned node)
{
    struct ml_entry *entry = master->at_address[ml_address(node)];
    while (entry != NULL && entry->station.node != node) {
        entry = entry->next_at_address;
    }
    return entry;
}

static void add_entry(struct ml_master *master, struct ml_entry *entry, fm_device *device,
                      unsigned node)
{
    *entry = (struct ml_entry){.next_at_address = master->at_address[ml_address(node)]};
    ml_station_init(&entry->station, master->network, device, node);
    master->at_address[ml_address(node)] = entry;
    master->entries[master->entry_count++] = entry;
    ml_search_begin(master, entry);
}

fm_status ml_master_attach(void *engine, fm_device *device, struct error *error)
{
    struct ml_entry *entry = malloc(sizeof *entry);
    if (entry == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    add_entry(engine, entry, device, device_target(device));
    device->binding = entry;
    device->input_lifetime = entry->station.timeout;
    if (ml_is_servo(&entry->station) && !ml_axis_group_join(&entry->station)) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    return FM_OK;
}

static void remove_undeclared(struct ml_master *master, struct ml_entry *entry)
{
    struct ml_entry **link = &master->at_address[ml_address(entry->station.node)];
    while (*link != entry) {
        link = &(*link)->next_at_address;
    }
    *link = entry->next_at_address;

    size_t place = master->entry_count - 1;
    while (master->entries[place] != entry) {
        place--;
    }
    master->entries[place] = master->entries[--master->entry_count];
    TAILQ_INSERT_TAIL(&master->spare_entries, entry, queue_link);
}

void ml_table_release(struct ml_master *master, struct ml_entry *entry)
{
    entry->polled = false;
    if (entry->station.device == NULL) {
        remove_undeclared(master, entry);
    } else {
        ml_search_begin(master, entry);
    }
}

/* NULL while there is no room. */
static struct ml_entry *add_undeclared(struct ml_master *master, unsigned node)
{
    struct ml_entry *entry = TAILQ_FIRST(&master->spare_entries);
    if (entry != NULL) {
        TAILQ_REMOVE(&master->spare_entries, entry, queue_link);
        add_entry(master, entry, NULL, node);
    }
    return entry;
}

void ml_table_dispatch(struct ml_master *master)
{
    if (master->network->requests.waiting == 0 || master->stopping) {
        return;
    }
    struct request *request = request_waiting(master->network, NULL);
    while (request != NULL) {
        struct request *next = request_waiting(master->network, request);
        struct ml_entry *entry = ml_table_find(master, request->spec.target);
        if (entry == NULL) {
            entry = add_undeclared(master, request->spec.target);
        }
        if (entry != NULL) {
            ml_acyclic_offer(&entry->station, request);
        }
        request = next;
    }
}
