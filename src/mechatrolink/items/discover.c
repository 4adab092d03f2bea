/*
 * Finding stations. Each address is asked for ID 05, its number of extended addresses, and then for
 * ID 80, its name. Asking connects it, which reads the rest of its identity.
 */
#include "mechatrolink/api.h"
#include "mechatrolink/items/items.h"

#define DEFAULT_DURATION FM_SECONDS(60)
#define QUESTION_LIMIT FM_SECONDS(30)
#define POLL_INTERVAL FM_MS(10) /* of the link, and of stations that are starting up */

static void add_node(struct ml_discovery *discovery, unsigned node)
{
    for (size_t i = 0; ml_extended(node) != 0 && i < discovery->node_count; i++) {
        if (discovery->nodes[i] == node) {
            return;
        }
    }
    if (discovery->node_count < ML_MAX_ASKED) {
        discovery->nodes[discovery->node_count++] = (uint16_t)node;
    }
}

static const struct ml_entry *entry_of(const struct ml_inquiry *inquiry)
{
    return ml_table_find(inquiry->operation->network->node.engine, inquiry->node);
}

/* Notes that the station is there. False if there is no room, which fails the operation. */
static bool add_finding(struct ml_inquiry *inquiry, fm_status status, const char *message)
{
    struct ml_discovery *discovery = ml_discovery_of(inquiry->operation);
    if (discovery->finding_count == ML_MAX_FOUND) {
        operation_fail(inquiry->operation, FM_ERR_OVERFLOW,
                       "more than %d stations answer, and a network has at most %d", ML_MAX_FOUND,
                       ML_MAX_STATIONS);
        return false;
    }
    struct ml_finding *finding = &discovery->findings[discovery->finding_count++];
    *finding = (struct ml_finding){.node = inquiry->node, .status = status};
    text_format(finding->message, sizeof finding->message, "%s", message);
    if (status == FM_OK) {
        finding->info = ml_describe(entry_of(inquiry));
    }
    inquiry->finding = finding;
    return true;
}

static void conclude(struct ml_inquiry *inquiry)
{
    struct operation *operation = inquiry->operation;
    inquiry->operation = NULL;
    ml_discovery_of(operation)->answered++;
    operation_step_at(operation, fm_master_now(operation->network->master));
}

/* The station is not there, or could not be connected. */
static void conclude_with(struct ml_inquiry *inquiry, fm_status status, const char *message)
{
    if (inquiry->operation->kind != OPERATION_DISCOVER) {
        (void)operation_check_reply(inquiry->operation,
                                    &(fm_reply){.status = status, .message = message});
    } else if (status != FM_ERR_NO_RESPONSE) {
        (void)add_finding(inquiry, status, message);
    }
    conclude(inquiry);
}

static void ask(struct ml_inquiry *inquiry, uint8_t code, size_t length, fm_reply_fn callback)
{
    struct operation *operation = inquiry->operation;
    (void)operation_check_start(
        operation, fm_mechatrolink_read_id(operation->network, inquiry->node, code, length,
                                           QUESTION_LIMIT, callback, inquiry, NULL));
}

static void on_name(const fm_reply *reply, void *user)
{
    struct ml_inquiry *inquiry = user;
    text_from_wire(inquiry->finding->name, sizeof inquiry->finding->name, reply->data,
                   reply->length);
    conclude(inquiry);
}

/* A station that is connected has been identified, whether or not it has this item. */
static void on_extended_addresses(const fm_reply *reply, void *user)
{
    struct ml_inquiry *inquiry = user;
    struct operation *operation = inquiry->operation;
    const struct ml_entry *entry = entry_of(inquiry);
    if (reply->status == FM_ERR_LINK_DOWN) {
        (void)operation_check_reply(operation, reply);
        return;
    }
    if (entry == NULL || entry->station.phase < 2) {
        conclude_with(inquiry, reply->status != FM_OK ? reply->status : FM_ERR_NO_RESPONSE,
                      reply->message);
        return;
    }
    uint32_t count = reply->length == ML_ID_WORD_SIZE ? get_le32(reply->data) : 0;
    if (operation->kind == OPERATION_DISCOVER && ml_extended(inquiry->node) == 0 &&
        count <= UINT8_MAX + 1) {
        for (unsigned extended = 1; extended < count; extended++) {
            add_node(ml_discovery_of(operation), FM_MECHATROLINK_STATION(inquiry->node, extended));
        }
    }
    if (add_finding(inquiry, FM_OK, "")) {
        ask(inquiry, ML_ID_NAME, ML_ID_ITEM_MAX, on_name);
    }
}

/* A question would take the place of the cyclic command, so a station in run mode gets none. */
static void inquire(struct ml_inquiry *inquiry)
{
    const struct ml_entry *entry = entry_of(inquiry);
    const struct ml_station *station = entry != NULL ? &entry->station : NULL;
    bool is_declared = station != NULL && station->device != NULL;
    inquiry->waiting = false;

    if (!is_declared || (station->step == ML_STEP_CYCLIC && !device_running(station->device))) {
        ask(inquiry, ML_ID_EXTENDED_ADDRESSES, ML_ID_WORD_SIZE, on_extended_addresses);
    } else if (station->step == ML_STEP_CYCLIC) {
        (void)add_finding(inquiry, FM_OK, "");
        conclude(inquiry);
    } else if (station->device->error.status != FM_OK &&
               station->device->state != FM_STATE_CONNECTING) {
        conclude_with(inquiry, station->device->error.status, station->device->error.message);
    } else {
        inquiry->waiting = true;
    }
}

static void list_nodes(const struct operation *operation, struct ml_discovery *discovery)
{
    const struct list *declared = &operation->network->attached;
    if (operation->kind != OPERATION_DISCOVER) {
        add_node(discovery, operation->address);
        return;
    }
    for (unsigned address = ML_FIRST_ADDRESS; address <= ML_LAST_ADDRESS; address++) {
        add_node(discovery, address);
    }
    for (size_t i = 0; i < declared->count; i++) {
        const fm_device *device = declared->items[i];
        if (device->subaddress != 0) {
            add_node(discovery, device_target(device));
        }
    }
}

static void advance_inquiries(struct operation *operation, struct ml_discovery *discovery)
{
    for (size_t i = 0; i < COUNT_OF(discovery->inquiries); i++) {
        struct ml_inquiry *inquiry = &discovery->inquiries[i];
        if (inquiry->operation == NULL && discovery->asked < discovery->node_count) {
            *inquiry =
                (struct ml_inquiry){operation, discovery->nodes[discovery->asked++], true, NULL};
        }
        if (inquiry->operation != NULL && inquiry->waiting) {
            inquire(inquiry);
        }
    }
}

void ml_discover(struct operation *operation)
{
    struct ml_discovery *discovery = ml_discovery_of(operation);
    fm_time now = fm_master_now(operation->network->master);
    fm_time end = time_after(operation->started,
                             operation->timeout != 0 ? operation->timeout : DEFAULT_DURATION);
    if (discovery->node_count == 0) {
        list_nodes(operation, discovery);
    }
    if (discovery->answered == discovery->node_count && operation->kind == OPERATION_DISCOVER) {
        ml_report_findings(operation, discovery);
    } else if (discovery->answered == discovery->node_count) {
        ml_report_identity(operation, &discovery->findings[0]);
    } else if (now >= end) {
        operation_fail(operation, FM_ERR_TIMEOUT,
                       "the scan was not finished in time; raise --duration");
    } else if (operation_await_network(operation, 0)) {
        operation_step_at(operation, time_min(now + POLL_INTERVAL, end));
        advance_inquiries(operation, discovery);
    }
}
