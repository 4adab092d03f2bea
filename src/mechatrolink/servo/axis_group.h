/*
 * The servos of one group: they halt together, and any thread can give them targets.
 *
 *     any thread                                       the loop
 *     fm_servo_move_group() -------- targets -------> ml_axis_groups_begin_cycle()
 *     fm_servo_get_group_status() <- snapshot ------- ml_axis_groups_end_cycle(), and each change
 *
 * Every halt begins a new session. Targets carry the session of the snapshot against which they
 * were checked, so those of a thread that has not seen the halt yet are never sent.
 *
 * The calls that take a servo do nothing if it is in no group.
 */
#ifndef FM_MECHATROLINK_SERVO_AXIS_GROUP_H
#define FM_MECHATROLINK_SERVO_AXIS_GROUP_H

#include "core/device.h"

struct ml_station;

/* The engine has taken the servo on. False means no memory. */
bool ml_axis_group_join(struct ml_station *station);

/* The engine is being destroyed. */
void ml_axis_group_leave(const struct ml_station *station);

/* The servo has halted, so the others do. */
void ml_axis_group_halt(const fm_device *servo, fm_status cause, const char *reason);

/* Withdraws targets that have not left, as the loop thread has given the servo something later. */
void ml_axis_group_withdraw_targets(const fm_device *servo);

/* Shows other threads a change that cannot wait for the end of the cycle. */
void ml_axis_group_publish(const fm_device *servo);

/* Before the stations begin the transmission cycle of that number, and after its round. */
void ml_axis_groups_begin_cycle(const fm_network *network, uint64_t number);
void ml_axis_groups_end_cycle(const fm_network *network);

#endif
