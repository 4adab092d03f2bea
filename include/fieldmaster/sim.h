/**
 * @file
 * Simulated devices and virtual time, for an application's own tests.
 *
 * With `interface = sim`, every declared device is played by a simulator that speaks the real
 * protocol over a virtual wire. Networks of one master that name the same `sim:NAME` share a wire.
 *
 * Until a test sets them, a plain simulator's inputs mirror its outputs, as far as both go; one
 * with no outputs counts tenths of a second. All calls belong to the loop thread. Those that take a
 * device or network fail with ::FM_ERR_WRONG_STATE unless it is simulated and has been started.
 */
#ifndef FIELDMASTER_SIM_H
#define FIELDMASTER_SIM_H

#include <fieldmaster/fieldmaster.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * As fm_master_create(), but the master's clock starts at 0 and moves only while it runs, as fast
 * as the processor allows. Runs are exactly repeatable. Its networks must be simulated.
 */
FM_API fm_status fm_master_create_virtual(fm_master **master);

/**
 * As fm_master_start(), but plays the declared devices on the networks' interfaces, for a master in
 * another process to drive. A master that has been started one way cannot be started the other.
 */
FM_API fm_status fm_master_start_simulators(fm_master *master);

/**
 * Fixes the inputs that a simulated device reports. NULL returns it to its own behaviour.
 *
 * @return ::FM_OK, or ::FM_ERR_OUT_OF_RANGE unless @p size is fm_device_input_size().
 */
FM_API fm_status fm_sim_set_inputs(fm_device *device, const void *inputs, size_t size);

/**
 * Copies the outputs that a simulated device is driving. For an FL-net node they are the common
 * memory that our own node sends.
 *
 * @param device The device.
 * @param[out] outputs Receives them.
 * @param size The room at @p outputs.
 * @param[out] live Unless NULL, receives whether the device is obeying a running master.
 * @return ::FM_OK, or ::FM_ERR_OUT_OF_RANGE if there is too little room.
 */
FM_API fm_status fm_sim_get_outputs(fm_device *device, void *outputs, size_t size, bool *live);

/** Pulls a simulated device's cable, or puts it back. The device keeps its power. */
FM_API fm_status fm_sim_set_plugged(fm_device *device, bool plugged);

/**
 * Replaces a simulated device by a new one that has just been plugged in and switched on. Inputs
 * that were fixed stay so.
 */
FM_API fm_status fm_sim_replace(fm_device *device);

/**
 * Makes a simulated device report an alarm, a warning, both or, with zeros, neither. Each network's
 * page says what the codes mean there. An alarm that the device latches must also be cleared by
 * the master once its cause is gone. Both outlast fm_sim_replace().
 */
FM_API fm_status fm_sim_set_alarms(fm_device *device, uint32_t alarm, uint32_t warning);

/**
 * Lets virtual time pass as in a stall of the host: simulated devices go on, but the master does
 * not run and makes no callback. It then finds the first 256 frames on each network, as in a
 * socket. A program that calls fm_master_exchange() waits for its next period with this.
 *
 * @return ::FM_OK; ::FM_ERR_OUT_OF_RANGE outside 0 to one hour; ::FM_ERR_WRONG_STATE in real time
 *         or in a callback.
 */
FM_API fm_status fm_sim_stall(fm_master *master, fm_time duration);

/** How a virtual wire mistreats frames. Probabilities run from 0 to 1. */
typedef struct fm_sim_faults {
    size_t size;       /**< `sizeof(fm_sim_faults)`. */
    uint64_t seed;     /**< The same seed gives the same faults. */
    double drop;       /**< That a receiver misses a frame. */
    double duplicate;  /**< That a frame arrives twice. */
    double delay;      /**< That a frame is held up, along with those behind it. */
    double reorder;    /**< That a frame is held up while later ones pass it. */
    fm_time max_delay; /**< The longest that a frame is held up; at most an hour. */
} fm_sim_faults;

/**
 * Sets the faults of a network's virtual wire. NULL ends them.
 *
 * @return ::FM_OK, ::FM_ERR_INVALID_ARGUMENT for a wrong `size`, or ::FM_ERR_OUT_OF_RANGE.
 */
FM_API fm_status fm_sim_set_faults(fm_network *network, const fm_sim_faults *faults);

#ifdef __cplusplus
}
#endif

#endif
