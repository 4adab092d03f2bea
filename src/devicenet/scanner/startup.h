/*
 * The job of bringing a slave's I/O up. It takes these steps in order, one request at a time:
 *
 *   key --> attributes --> expected values --> allocate --> connections' attributes --> services
 *                                               ^    | "already allocated"                |
 *                                               +- reclaim      packet rates <-- timers <-- sizes
 *
 * remote_node.c calls a step's ask function whenever the connection is free. That sends one
 * request, whose answer goes to the step's check function, or moves on if the step has nothing to
 * ask. A fault ends the job, and it starts from the beginning two seconds later.
 *
 * Nothing is written to a device before its key has been checked. Its attributes are set before
 * the I/O is allocated, since they may select the assemblies; those of the connections can only be
 * set after. Services also come after, since releasing an old connection stops an instrument. The
 * packet rates come last, because writing one starts the connection.
 */
#ifndef FM_DEVICENET_SCANNER_STARTUP_H
#define FM_DEVICENET_SCANNER_STARTUP_H

#include "devicenet/scanner/scanner.h"

enum step {
    STEP_VENDOR,
    STEP_DEVICE_TYPE,
    STEP_PRODUCT_CODE,
    STEP_REVISION,
    STEP_COMPARE,
    STEP_WRITE,
    STEP_EXPECT,
    STEP_ALLOCATE,
    STEP_RECLAIM,
    STEP_COMPARE_CONNECTION,
    STEP_WRITE_CONNECTION,
    STEP_SERVICE,
    STEP_POLL_INPUTS,
    STEP_OTHER_INPUTS,
    STEP_OUTPUTS,
    STEP_INHIBIT,
    STEP_ACK_TIMER,
    STEP_POLL_RATE,
    STEP_OTHER_RATE,
    STEP_DONE,
};

static inline void go_to(struct dn_remote *remote, size_t step)
{
    remote->startup.step = step;
}

static inline void pass(struct dn_remote *remote)
{
    remote->startup.step++;
}

/* startup.c. Both end the job, and put the device in fault. */

void dn_startup_fault(struct dn_remote *remote, struct dn_report report, fm_status status,
                      const char *format, ...) PRINTF_LIKE(4);
void dn_startup_fault_refused(struct dn_remote *remote, const struct dn_answer *answer,
                              const char *step, const char *remedy);

/* startup_settings.c */

void dn_startup_ask_set(struct dn_remote *remote, const struct dn_write *write);
void dn_startup_ask_compare(struct dn_remote *remote);
void dn_startup_check_compare(struct dn_remote *remote, const struct dn_answer *answer);
void dn_startup_ask_write(struct dn_remote *remote);
void dn_startup_check_write(struct dn_remote *remote, const struct dn_answer *answer);
void dn_startup_ask_expected(struct dn_remote *remote);
void dn_startup_check_expected(struct dn_remote *remote, const struct dn_answer *answer);
void dn_startup_ask_service(struct dn_remote *remote);
void dn_startup_check_service(struct dn_remote *remote, const struct dn_answer *answer);

#endif
