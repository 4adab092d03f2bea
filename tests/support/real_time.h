/* Masters in real time, and raw sockets beside them. Tests wait for conditions, and long enough. */
#ifndef FM_TESTS_REAL_TIME_H
#define FM_TESTS_REAL_TIME_H

#include "support/virtual_plant.h"

#define PATIENCE FM_SECONDS(60)

/* Runs the master until the condition holds. */
#define AWAIT(master, condition)                                                                   \
    for (fm_time began = fm_master_now(master); !(condition); run_a_little(master, began)) {       \
    }

/* Runs for a millisecond, and fails the test if PATIENCE has passed since that time. */
void run_a_little(fm_master *master, fm_time began);

/* The loop may be NULL. start_master() also starts it, idle. */
fm_master *load_master(struct ev_loop *loop, const char *plant_text);
fm_master *start_master(struct ev_loop *loop, const char *plant_text);

/* Asserts that starting fails so, and destroys the master. */
void assert_start_fails(fm_master *master, fm_status status, const char *words);

/* Sockets that get every frame on an interface. Only the first is non-blocking. */
int open_raw_ethernet(const char *interface);
int open_raw_can(const char *interface);

/* Gives up CAP_NET_ADMIN, or takes it back. */
void set_net_admin(bool allowed);

#endif
