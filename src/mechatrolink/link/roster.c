/* The master's peers: the declared stations, and guests that come and go with requests. */
#include <stdlib.h>
#include <string.h>

#include "mechatrolink/link/master.h"

bool ml_roster_init(struct ml_master *master)
{
    TAILQ_INIT(&master->spare_guests);
    TAILQ_INIT(&master->probing);
    TAILQ_INIT(&master->resting);
    master->guests = calloc(ML_MAX_GUESTS, sizeof *master->guests);
    for (size_t i = 0; master->guests != NULL && i < ML_MAX_GUESTS; i++) {
        TAILQ_INSERT_TAIL(&master->spare_guests, &master->guests[i], queue_link);
    }
    return master->guests != NULL;
}

void ml_roster_free(struct ml_master *master)
{
    for (size_t i = 0; i < master->peer_count; i++) {
        if (master->peers[i]->station.device != NULL) {
            free(master->peers[i]);
        }
    }
    free(master->guests);
}

struct ml_peer *ml_roster_find(const struct ml_master *master, unsigned node)
{
    struct ml_peer *peer = master->at_address[ml_address(node)];
    while (peer != NULL && peer->station.node != node) {
        peer = peer->next_at_address;
    }
    return peer;
}

static void enrol(struct ml_master *master, struct ml_peer *peer, fm_device *device, unsigned node)
{
    *peer = (struct ml_peer){.next_at_address = master->at_address[ml_address(node)]};
    ml_station_init(&peer->station, master->network, device, node);
    master->at_address[ml_address(node)] = peer;
    master->peers[master->peer_count++] = peer;
    ml_search_begin(master, peer);
}

fm_status ml_master_attach(void *engine, fm_device *device, struct error *error)
{
    struct ml_peer *peer = malloc(sizeof *peer);
    if (peer == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    enrol(engine, peer, device, ml_device_node(device));
    device->binding = peer;
    device->input_lifetime = peer->station.timeout;
    return FM_OK;
}

static void dismiss(struct ml_master *master, struct ml_peer *guest)
{
    struct ml_peer **link = &master->at_address[ml_address(guest->station.node)];
    while (*link != guest) {
        link = &(*link)->next_at_address;
    }
    *link = guest->next_at_address;

    size_t place = master->peer_count - 1;
    while (master->peers[place] != guest) {
        place--;
    }
    master->peers[place] = master->peers[--master->peer_count];
    TAILQ_INSERT_TAIL(&master->spare_guests, guest, queue_link);
}

void ml_roster_release(struct ml_master *master, struct ml_peer *peer)
{
    peer->polled = false;
    if (peer->station.device == NULL) {
        dismiss(master, peer);
    } else {
        ml_search_begin(master, peer);
    }
}

/* NULL while there is no room. */
static struct ml_peer *invite(struct ml_master *master, unsigned node)
{
    struct ml_peer *guest = TAILQ_FIRST(&master->spare_guests);
    if (guest != NULL) {
        TAILQ_REMOVE(&master->spare_guests, guest, queue_link);
        enrol(master, guest, NULL, node);
    }
    return guest;
}

void ml_roster_dispatch(struct ml_master *master)
{
    if (master->network->requests.waiting == 0 || master->stopping) {
        return;
    }
    struct request *request = request_waiting(master->network, NULL);
    while (request != NULL) {
        struct request *next = request_waiting(master->network, request);
        struct ml_peer *peer = ml_roster_find(master, request->spec.target);
        if (peer == NULL) {
            peer = invite(master, request->spec.target);
        }
        if (peer != NULL) {
            ml_acyclic_offer(&peer->station, request);
        }
        request = next;
    }
}
