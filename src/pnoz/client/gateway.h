/*
 * A controller behind a gateway: its fieldbus module's two images (manual, 4.1) travel in the data
 * of a device on another network.
 *
 * Nothing is sent from here. Whenever that network sends the gateway's outputs, an overlay puts the
 * outgoing image into them; and each of our cycles copies the incoming image from its inputs. So
 * virtual I/O does not take turns with service data, which alone uses the line.
 */
#ifndef FM_PNOZ_CLIENT_GATEWAY_H
#define FM_PNOZ_CLIENT_GATEWAY_H

#include "pnoz/client/cyclic.h"

struct pnoz_segment_id {
    uint8_t table;
    uint8_t segment;
};

struct pnoz_gateway {
    fm_network *network;
    struct pnoz_cyclic *cyclic;
    struct output_overlay overlay;
    bool overlaid;
    uint8_t *inputs; /* room for all of the gateway's */
    uint8_t *outputs;

    /* The segment that is being read. */
    struct pnoz_segment_id wanted;
    struct pnoz_segment_id asked; /* by the outgoing image: the wanted one, or first a separator */
    bool answered;
    bool sent; /* the gateway's outputs have left since it was first asked for */
    fm_time deadline;
};

/* NULL means no memory, and may be destroyed. */
struct pnoz_gateway *pnoz_gateway_create(fm_network *network, struct pnoz_cyclic *cyclic);
void pnoz_gateway_destroy(struct pnoz_gateway *gateway);

/* Makes a cycle if one is due. */
void pnoz_gateway_run(struct pnoz_gateway *gateway, fm_time now);

/* A port that is always up and carries nothing. */
fm_status pnoz_gateway_open_port(const struct port_context *context, struct port **port,
                                 struct error *error);

#endif
