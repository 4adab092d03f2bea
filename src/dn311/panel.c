/* The lamps and the display (sections 6.1 and 6.2), and execution node information (6.3.3). */
#include <string.h>

#include "dn311/module.h"

/* Table 6.10. */
enum condition {
    CONDITION_NORMAL = 0,
    CONDITION_NOT_READY = 1,
    CONDITION_NO_TRAFFIC = 2,
    CONDITION_COMMUNICATION_ERROR = 3,
    CONDITION_MISMATCH = 4,
    CONDITION_NETWORK_ERROR = 5,
    CONDITION_NO_POWER = 6,
    CONDITION_BUS_OFF = 9,
    CONDITION_DUPLICATE = 10,
};

/* What there is to say about one node, be it a slave or the module. */
struct node_status {
    enum condition condition;
    enum display_code code;
};

static struct node_status slave_status(const fm_dn311 *module, unsigned address)
{
    /* Table 6.2 for the DN311, and appendix 3 for the DN311A. */
    static const struct {
        enum condition condition;
        enum display_code codes[2];
    } faults[] = {
        [FAULT_SILENT] = {CONDITION_COMMUNICATION_ERROR,
                          {DISPLAY_NO_CONTACT, DISPLAY_CANNOT_START}},
        [FAULT_IDENTITY] = {CONDITION_MISMATCH, {DISPLAY_WRONG_IDENTITY, DISPLAY_WRONG_IDENTITY}},
        [FAULT_INPUT_SIZE] = {CONDITION_MISMATCH, {DISPLAY_NO_CONTACT, DISPLAY_WRONG_SIZE}},
        [FAULT_OUTPUT_SIZE] = {CONDITION_MISMATCH, {DISPLAY_WRONG_SIZE, DISPLAY_WRONG_SIZE}},
        [FAULT_SCAN_TYPE] = {CONDITION_MISMATCH, {DISPLAY_NO_CONTACT, DISPLAY_REFUSED}},
        [FAULT_REFUSED] = {CONDITION_COMMUNICATION_ERROR,
                           {DISPLAY_CANNOT_START, DISPLAY_CANNOT_START}},
    };
    const struct slave *slave = &module->slaves[address];
    enum slave_fault fault = slave_fault(slave);
    if (module->stored.slaves[address].kinds == 0 || slave_is_online(module, slave)) {
        return (struct node_status){CONDITION_NORMAL, DISPLAY_NONE};
    }
    if (module->mode != MODULE_RUN) {
        return (struct node_status){CONDITION_NOT_READY, DISPLAY_NONE};
    }
    if (slave->device == NULL) {
        return (struct node_status){CONDITION_NOT_READY, module_transmits(module)
                                                             ? DISPLAY_NO_CONTACT
                                                             : DISPLAY_CANNOT_START};
    }
    if (fault == FAULT_NONE) {
        return (struct node_status){CONDITION_NOT_READY, DISPLAY_CONNECTING};
    }
    return (struct node_status){faults[fault].condition, faults[fault].codes[module->model]};
}

static bool all_slaves_are_silent(const fm_dn311 *module)
{
    for (size_t address = 0; address < FM_DN311_NODES; address++) {
        if (module->stored.slaves[address].kinds != 0 &&
            slave_fault(&module->slaves[address]) != FAULT_SILENT) {
            return false;
        }
    }
    return true;
}

static struct node_status own_status(const fm_dn311 *module)
{
    if (module->mode == MODULE_DOWN) {
        return (struct node_status){CONDITION_NOT_READY, DISPLAY_FAULT};
    }
    if (module->bus.duplicate) {
        return (struct node_status){CONDITION_DUPLICATE, DISPLAY_DUPLICATE};
    }
    if (module->bus.off) {
        return (struct node_status){CONDITION_BUS_OFF, DISPLAY_BUS_OFF};
    }
    if (module->mode != MODULE_RUN) {
        return (struct node_status){CONDITION_NOT_READY, DISPLAY_IDLE};
    }
    if (!module_has_power(module)) {
        return (struct node_status){CONDITION_NO_POWER, DISPLAY_NO_POWER};
    }
    if (scan_list_count(&module->stored, KIND_BOTH) == 0) {
        return (struct node_status){CONDITION_NO_TRAFFIC, DISPLAY_NO_SLAVES};
    }
    if (!module_transmits(module) || all_slaves_are_silent(module)) {
        return (struct node_status){CONDITION_NO_TRAFFIC, DISPLAY_CANNOT_SEND};
    }
    bool passive = module->bus.state == FM_DEVICENET_ERROR_PASSIVE;
    return (struct node_status){passive ? CONDITION_NETWORK_ERROR : CONDITION_NORMAL, DISPLAY_NONE};
}

/* Table 6.12 has three codes more than the display shows: 76, 82 and 85. */
static struct node_status detailed_status(const fm_dn311 *module, unsigned address)
{
    if (address != module_address(module)) {
        enum display_code detail = module->slaves[address].detail;
        return detail != DISPLAY_NONE ? (struct node_status){CONDITION_COMMUNICATION_ERROR, detail}
                                      : slave_status(module, address);
    }
    struct node_status own = own_status(module);
    return own.code == DISPLAY_NONE && module->bus.overrun
               ? (struct node_status){CONDITION_NETWORK_ERROR, DISPLAY_OVERFLOW}
               : own;
}

void panel_node_information(const fm_dn311 *module, uint16_t words[NODE_INFORMATION_WORDS])
{
    memset(words, 0, NODE_INFORMATION_WORDS * sizeof *words);
    for (unsigned address = 0; address < FM_DN311_NODES; address++) {
        struct node_status node = detailed_status(module, address);
        unsigned shift = address % 2 * 8;
        words[address / 2] |= (uint16_t)(node.condition << shift);
        words[(FM_DN311_NODES + address) / 2] |= (uint16_t)(node.code << shift);
    }
}

static fm_dn311_lamp network_lamp(enum display_code code)
{
    switch (code) {
    case DISPLAY_NONE:
        return FM_DN311_LAMP_GREEN;
    case DISPLAY_NO_SLAVES:
    case DISPLAY_CONNECTING:
        return FM_DN311_LAMP_GREEN_FLASHING;
    case DISPLAY_DUPLICATE:
    case DISPLAY_BUS_OFF:
        return FM_DN311_LAMP_RED;
    case DISPLAY_NO_POWER:
        return FM_DN311_LAMP_OFF;
    default:
        return FM_DN311_LAMP_RED_FLASHING;
    }
}

/* The lowest slave with a fault, or else whether any is still being connected. */
static enum display_code worst_slave(const fm_dn311 *module, unsigned *faulty_address)
{
    enum display_code worst = DISPLAY_NONE;
    for (unsigned address = 0; address < FM_DN311_NODES; address++) {
        enum display_code code = slave_status(module, address).code;
        if (code == DISPLAY_CONNECTING) {
            worst = code;
        } else if (code != DISPLAY_NONE) {
            *faulty_address = address;
            return code;
        }
    }
    return worst;
}

static void show_network(const fm_dn311 *module, fm_dn311_panel *panel)
{
    enum display_code code = own_status(module).code;
    if (code == DISPLAY_IDLE) {
        return;
    }
    if (code == DISPLAY_NONE) {
        code = worst_slave(module, &panel->address);
    }
    panel->ms = FM_DN311_LAMP_GREEN;
    panel->ns = network_lamp(code);
    panel->code = (unsigned)code / 10 << 4 | (unsigned)code % 10;
}

fm_dn311_panel panel_of(const fm_dn311 *module)
{
    fm_dn311_panel panel = {.size = sizeof panel, .address = module_address(module)};
    if (module->mode == MODULE_OFF || module->mode == MODULE_INITIALISING) {
        return panel;
    }
    if (module->mode == MODULE_DOWN) {
        panel.ms = FM_DN311_LAMP_RED_FLASHING;
        panel.code = DOWN_STORE_UNREADABLE;
    } else {
        show_network(module, &panel);
        if (module->last_error != COMPLETION_NONE) {
            panel.code = module->last_error;
            panel.address = module_address(module);
        }
    }
    panel.display = panel.code != 0 ? FM_DN311_DISPLAY_CODE : FM_DN311_DISPLAY_ADDRESS;
    if (!store_is_idle(&module->store)) {
        panel.display = FM_DN311_DISPLAY_FLASHING;
        panel.code = 0;
    }
    return panel;
}
