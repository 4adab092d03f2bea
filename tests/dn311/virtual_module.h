/* A module in virtual time, with the host reaching it through fm_dn311_read() and _write(). */
#ifndef FM_TESTS_DN311_VIRTUAL_MODULE_H
#define FM_TESTS_DN311_VIRTUAL_MODULE_H

#include <fieldmaster/dn311.h>

#include "host.h"
#include "support/virtual_plant.h"

/* The start of a plant text: more keys of the network, and then devices, may follow. */
#define NETWORK "[network line]\ntype = devicenet\ninterface = sim\n"
#define DEVICE(name, address, keys)                                                                \
    "[device " name "]\nnetwork = line\nvendor = 1\naddress = " #address "\n" keys
#define IO_KEYS "device_type = 12\nproduct_code = 1\ninputs = 6\noutputs = 4\n"
#define EYE_KEYS "device_type = 6\nproduct_code = 6\nconnection = strobe\ninputs = 1\noutputs = 1\n"
#define SAMPLE_DEVICES                                                                             \
    DEVICE("io1", 1, IO_KEYS)                                                                      \
    DEVICE("io6", 6, IO_KEYS)                                                                      \
    DEVICE("io20", 20, IO_KEYS) DEVICE("eye8", 8, EYE_KEYS) DEVICE("eye22", 22, EYE_KEYS)

#define OPTIONS(...) (&(fm_dn311_options){.size = sizeof(fm_dn311_options), __VA_ARGS__})
#define DN311A OPTIONS(.model = FM_DN311_MODEL_DN311A)

extern struct virtual_plant *plant;
extern fm_dn311 *module;

/* Replaces any earlier module. The master is in run mode, and has run for a moment. */
void start_module(const char *plant_text, const fm_dn311_options *options);
int stop_module(void **state);

#define module_test(test) cmocka_unit_test_teardown(test, stop_module)

/* Registers chapter 5's parameters, asks for that status, and waits for so many slaves. */
void run_sample(uint16_t status, uint16_t online);

void plug(const char *device, bool plugged);
void set_inputs(const char *device, const char *hex);
bool outputs_are_live(const char *device);

/* Makes the scanner's port raise a signal. */
void raise_signal(enum port_signal signal);

/* Code 0 stands for the address alone. */
#define assert_panel(ms, ns, code, address)                                                        \
    check_panel(FM_DN311_LAMP_##ms, FM_DN311_LAMP_##ns, code, address, __FILE__, __LINE__)

void check_panel(fm_dn311_lamp ms, fm_dn311_lamp ns, unsigned code, unsigned address,
                 const char *file, int line);
fm_dn311_display display(void);

#endif
