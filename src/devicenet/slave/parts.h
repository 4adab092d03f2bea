/* What the files of the slave engine need from each other. */
#ifndef FM_DEVICENET_SLAVE_PARTS_H
#define FM_DEVICENET_SLAVE_PARTS_H

#include "devicenet/slave/slave.h"

/* connections.c */

void dn_slave_serve_allocation(struct dn_slave *slave, const struct dn_request *request,
                               struct dn_reply *reply, fm_time now);
void dn_slave_serve_connection(struct dn_slave *slave, const struct dn_request *request,
                               struct dn_reply *reply, fm_time now);
void dn_slave_refresh(struct dn_slave *slave, unsigned instance, fm_time now);

fm_time dn_slave_supervise(struct dn_slave *slave, fm_time now);

/* data.c */

void dn_slave_take_outputs(struct dn_slave *slave, const struct frame *frame, fm_time now);
void dn_slave_take_strobe(struct dn_slave *slave, const struct frame *frame, fm_time now);
void dn_slave_take_ack(struct dn_slave *slave, fm_time now);

/* A connection has timed out or been released. */
void dn_slave_disconnected(struct dn_slave *slave, unsigned instance, bool timed_out, fm_time now);
fm_time dn_slave_produce(struct dn_slave *slave, fm_time now);

#endif
