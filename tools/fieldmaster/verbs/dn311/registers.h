/* A DN311's memory as Modbus registers. */
#ifndef FM_TOOLS_VERBS_DN311_REGISTERS_H
#define FM_TOOLS_VERBS_DN311_REGISTERS_H

#include <fieldmaster/dn311.h>

#include "modbus/server.h"

/* The module must outlive the server that uses them. */
struct modbus_registers dn311_registers(fm_dn311 *module, bool allow_write);

#endif
