/* The six requests of section 4.6. */
#include <string.h>

#include "dn311/module.h"

enum {
    PARAMETERS_OWN = 0,
    PARAMETERS_SLAVES = 1,
    SLAVES_PER_REQUEST = 10,
    ENTRIES_PER_REQUEST = 20,
};

enum ras_subject {
    SUBJECT_COUNTERS = 1,
    SUBJECT_HISTORY = 2,
    SUBJECT_NODES = 3,
    SUBJECT_CLEAR = 4,
};

/* The first detail of TRACE_BAD_MODE. */
enum mode_error {
    MODE_VALID = 0,
    MODE_UNUSED_BIT = 1,
    MODE_NO_CHANGE = 2,
    MODE_OPTIONS_WITH_STANDBY = 3,
    MODE_BOTH = 4,
    MODE_RUN_IN_RUN = 5,
    MODE_STANDBY_IN_STANDBY = 7,
    MODE_NO_PARAMETERS = 8,
};

static enum completion refuse(fm_dn311 *module, uint16_t code, enum completion completion)
{
    module_trace(module, (struct trace_entry){TRACE_REQUEST_REFUSED, {0, code, completion}});
    return completion;
}

static enum completion reset(fm_dn311 *module, uint16_t clear)
{
    if (clear > 1) {
        return refuse(module, FM_DN311_REQUEST_RESET, COMPLETION_UNKNOWN_REQUEST);
    }
    module_reset(module, clear == 1);
    return COMPLETION_NONE;
}

static enum completion refuse_parameters(fm_dn311 *module, unsigned whose, unsigned problem,
                                         unsigned address)
{
    module_trace(module, (struct trace_entry){TRACE_BAD_PARAMETERS, {whose, problem}});
    return address < FM_DN311_NODES ? COMPLETION_BAD_PARAMETERS : COMPLETION_BAD_ADDRESS;
}

static enum completion set_own_parameters(fm_dn311 *module, const uint16_t *words)
{
    struct scan_list list = module->stored;
    enum own_error problem = own_parameters_decode(words, &list.own);
    if (problem != OWN_BAD_PORT && list.own.address != module_address(module)) {
        problem = OWN_BAD_ADDRESS;
    }
    if (problem != OWN_VALID) {
        return refuse_parameters(module, PARAMETERS_OWN, problem,
                                 problem == OWN_BAD_ADDRESS ? list.own.address : 0);
    }
    if (module->model == FM_DN311_MODEL_DN311A) {
        store_begin_save(&module->store, &list);
        return COMPLETION_NONE;
    }
    module->own = list.own;
    return COMPLETION_OK;
}

/* What is wrong with a slave that is valid in itself. Named has a bit for each one before it. */
static enum slave_error check_against_list(const fm_dn311 *module, unsigned address, unsigned kinds,
                                           uint64_t named)
{
    if (address == module_address(module)) {
        return SLAVE_AT_OWN_ADDRESS;
    }
    if (named >> address & 1) {
        return SLAVE_BAD_ADDRESS;
    }
    if (kinds == KIND_BOTH && module->model == FM_DN311_MODEL_DN311A) {
        return SLAVE_BAD_SCAN_TYPE;
    }
    return SLAVE_VALID;
}

/* The slaves join those already registered: all of them, or none. */
static enum completion set_slave_parameters(fm_dn311 *module, size_t count, const uint16_t *words)
{
    if (count < 1 || count > SLAVES_PER_REQUEST) {
        return refuse_parameters(module, PARAMETERS_SLAVES, SLAVE_BAD_COUNT, 0);
    }
    struct scan_list list = module->stored;
    uint64_t named = 0;
    for (size_t i = 0; i < count; i++) {
        unsigned address = 0;
        struct slave_parameters slave;
        enum slave_error problem =
            slave_parameters_decode(&words[i * SLAVE_PARAMETER_WORDS], &address, &slave);
        if (problem == SLAVE_VALID) {
            problem = check_against_list(module, address, slave.kinds, named);
        }
        if (problem != SLAVE_VALID) {
            return refuse_parameters(module, PARAMETERS_SLAVES, problem,
                                     problem == SLAVE_BAD_ADDRESS ? address : 0);
        }
        named |= UINT64_C(1) << address;
        list.slaves[address] = slave;
    }
    store_begin_save(&module->store, &list);
    return COMPLETION_NONE;
}

static enum completion set_parameters(fm_dn311 *module, const uint16_t *words)
{
    switch (words[0]) {
    case PARAMETERS_OWN:
        return set_own_parameters(module, &words[1]);
    case PARAMETERS_SLAVES:
        return set_slave_parameters(module, words[1], &words[2]);
    default:
        return refuse(module, FM_DN311_REQUEST_PARAMETERS, COMPLETION_UNKNOWN_REQUEST);
    }
}

enum completion request_finish_parameters(fm_dn311 *module)
{
    const struct store *store = &module->store;
    if (store->outcome.status != FM_OK) {
        network_report(module->network, store->outcome.status,
                       "the DN311 keeps its old parameters (00C2H): %s", store->outcome.message);
        return refuse(module, FM_DN311_REQUEST_PARAMETERS, COMPLETION_NO_RESOURCES);
    }
    module_adopt_store(module);
    return COMPLETION_OK;
}

static enum mode_error mode_error(const fm_dn311 *module, unsigned wanted)
{
    if (wanted &
        ~(unsigned)(FM_DN311_STATION_STANDBY | FM_DN311_STATION_RUN | STATION_RUN_OPTIONS)) {
        return MODE_UNUSED_BIT;
    }
    if (wanted & FM_DN311_STATION_RUN) {
        if (wanted & FM_DN311_STATION_STANDBY) {
            return MODE_BOTH;
        }
        return module->mode == MODULE_RUN ? MODE_RUN_IN_RUN : MODE_VALID;
    }
    if (!(wanted & FM_DN311_STATION_STANDBY)) {
        return MODE_NO_CHANGE;
    }
    if (wanted & STATION_RUN_OPTIONS) {
        return MODE_OPTIONS_WITH_STANDBY;
    }
    return module->mode == MODULE_STANDBY ? MODE_STANDBY_IN_STANDBY : MODE_VALID;
}

static enum completion control_mode(fm_dn311 *module, unsigned wanted)
{
    if (!module->own.given) {
        module_trace(module,
                     (struct trace_entry){TRACE_BAD_MODE,
                                          {MODE_NO_PARAMETERS, 0, COMPLETION_NO_OWN_PARAMETERS}});
        return COMPLETION_NO_OWN_PARAMETERS;
    }
    enum mode_error problem = mode_error(module, wanted);
    if (problem != MODE_VALID) {
        module_trace(
            module, (struct trace_entry){TRACE_BAD_MODE, {problem, wanted, module_status(module)}});
        return COMPLETION_FORBIDDEN_STATUS;
    }
    if (wanted & FM_DN311_STATION_STANDBY) {
        module_stand_by(module);
        return COMPLETION_OK;
    }
    enum completion completion = module_run(module, wanted & STATION_RUN_OPTIONS);
    return completion == COMPLETION_OK ? completion
                                       : refuse(module, FM_DN311_REQUEST_MODE, completion);
}

/* The response is the number of words, and then the words. */
static enum completion read_ras(fm_dn311 *module, const uint16_t *words, struct response *response)
{
    uint16_t *length = &response->data[0];
    uint16_t *data = &response->data[1];
    switch (words[0]) {
    case SUBJECT_COUNTERS:
        ras_read_counters(module, data);
        *length = RAS_COUNTERS;
        break;
    case SUBJECT_HISTORY:
        if (words[1] >= HISTORY_ENTRIES || words[2] < 1 || words[2] > ENTRIES_PER_REQUEST) {
            return refuse(module, FM_DN311_REQUEST_RAS, COMPLETION_BAD_COUNT);
        }
        *length = (uint16_t)history_read(&module->history, words[1], words[2], data);
        break;
    case SUBJECT_NODES:
        panel_node_information(module, data);
        *length = NODE_INFORMATION_WORDS;
        break;
    case SUBJECT_CLEAR:
        memset(module->counters, 0, sizeof module->counters);
        ring_clear(&module->history.ring);
        break;
    default:
        return refuse(module, FM_DN311_REQUEST_RAS, COMPLETION_UNKNOWN_REQUEST);
    }
    return COMPLETION_OK;
}

static enum completion set_time(fm_dn311 *module, const uint16_t *words)
{
    enum completion completion =
        calendar_set(&module->calendar, words, fm_master_now(module->network->master));
    module_trace(module, (struct trace_entry){TRACE_TIME_SET, {FM_DN311_REQUEST_TIME, completion}});
    return completion;
}

/* Table 4.12, but for the need of own parameters. */
static enum completion admit(const fm_dn311 *module, uint16_t code)
{
    if (module->mode == MODULE_INITIALISING) {
        return COMPLETION_WRONG_MODE;
    }
    if (module->mode == MODULE_DOWN && code != FM_DN311_REQUEST_RESET &&
        code != FM_DN311_REQUEST_RAS) {
        return COMPLETION_DOWN;
    }
    if (module->mode == MODULE_RUN && code == FM_DN311_REQUEST_PARAMETERS) {
        return COMPLETION_WRONG_MODE;
    }
    return COMPLETION_OK;
}

enum completion request_perform(fm_dn311 *module, const uint16_t *request,
                                struct response *response)
{
    uint16_t code = request[0];
    enum completion admission = admit(module, code);
    if (admission != COMPLETION_OK) {
        return refuse(module, code, admission);
    }
    switch (code) {
    case FM_DN311_REQUEST_RESET:
        return reset(module, request[1]);
    case FM_DN311_REQUEST_PARAMETERS:
        return set_parameters(module, &request[1]);
    case FM_DN311_REQUEST_MODE:
        return control_mode(module, request[1]);
    case FM_DN311_REQUEST_RAS:
        return read_ras(module, &request[1], response);
    case FM_DN311_REQUEST_TIME:
        return set_time(module, &request[1]);
    default:
        return refuse(module, code, COMPLETION_UNKNOWN_REQUEST);
    }
}
