/* The public view of the management tables, common memory and the log. */
#include "flnet/backend.h"
#include "flnet/codec/payload.h"
#include "flnet/engine.h"
#include "util/sized.h"

static fm_flnet_node describe_node(const struct flnet_status *status,
                                   const struct flnet_names *names)
{
    fm_flnet_node node = {
        .area1 = status->ranges[0],
        .area2 = status->ranges[1],
        .upper_status = status->upper,
        .link_status = status->link & FLNET_LINK_WIRE_BITS,
        .mode = status->mode,
        .token_watchdog = FM_MS(status->watchdog_ms),
        .frame_gap = status->gap * FLNET_GAP_UNIT,
        .allowed_cycle = FM_MS(status->allowed_cycle_ms),
    };
    text_from_wire(node.name, sizeof node.name, names->node, FM_FLNET_NAME_MAX);
    text_from_wire(node.vendor, sizeof node.vendor, names->vendor, FM_FLNET_NAME_MAX);
    text_from_wire(node.model, sizeof node.model, names->model, FM_FLNET_NAME_MAX);
    return node;
}

fm_status fm_flnet_get_node(const fm_network *network, unsigned number, fm_flnet_node *node)
{
    fm_status status = network_require_engine(network, &flnet_backend);
    if (status != FM_OK) {
        return status;
    }
    if (number < 1 || number > FM_FLNET_LAST_NODE) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "node %u is not from 1 to 254", number);
    }
    const struct flnet_engine *engine = network->node.engine;
    const struct flnet_ring *ring = &engine->ring;
    const struct flnet_member *member = &ring->members.at[number];
    const struct port *port = network->node.port;
    bool own = number == ring->setup.node;
    bool declared = (own ? engine->own : engine->peers[number]) != NULL;

    fm_flnet_node entry =
        own ? describe_node(&ring->status, &ring->setup.names)
            : describe_node(&ring->members.statuses[number], &engine->names[number]);
    entry.ip = own && port != NULL ? port->local_address : member->ip;
    entry.joined = flnet_is_member(&ring->members, number);
    entry.configured = entry.joined && declared;
    entry.failed = !entry.joined && (declared || member->known);
    return network_copy_out(network, node, &entry, sizeof entry);
}

fm_status fm_flnet_get_ring(const fm_network *network, fm_flnet_ring *ring)
{
    static const fm_flnet_phase PHASES[] = {
        [FLNET_DOWN] = FM_FLNET_LINK_DOWN,       [FLNET_LISTENING] = FM_FLNET_SEARCHING,
        [FLNET_TRIGGERING] = FM_FLNET_SEARCHING, [FLNET_GATHERING] = FM_FLNET_SEARCHING,
        [FLNET_WATCHING] = FM_FLNET_JOINING,     [FLNET_REQUESTING] = FM_FLNET_JOINING,
        [FLNET_AWAITING] = FM_FLNET_JOINING,     [FLNET_MEMBER] = FM_FLNET_IN_RING,
        [FLNET_KEPT_OUT] = FM_FLNET_KEPT_OUT,    [FLNET_MONITORING] = FM_FLNET_LISTEN_ONLY,
    };
    fm_status status = network_require_engine(network, &flnet_backend);
    if (status != FM_OK) {
        return status;
    }
    const struct flnet_ring *ours = &((const struct flnet_engine *)network->node.engine)->ring;
    fm_flnet_ring table = {
        .phase = PHASES[ours->phase],
        .own_node = ours->setup.node,
        .members = ours->members.count,
        .token_holder = ours->token.holder,
        .version = ours->token.version,
        .frame_gap = flnet_ring_gap(ours),
        .allowed_cycle = FM_MS(ours->status.allowed_cycle_ms),
        .cycle_last = ours->cycle.last,
        .cycle_min = ours->cycle.min,
        .cycle_max = ours->cycle.max,
    };
    return network_copy_out(network, ring, &table, sizeof table);
}

fm_status fm_flnet_set_upper_status(fm_network *network, unsigned status)
{
    const unsigned allowed = FM_FLNET_UPPER_ALARM | FM_FLNET_UPPER_WARNING | FM_FLNET_UPPER_CODE;
    fm_status result = network_require_type(network, &flnet_backend);
    if (result != FM_OK) {
        return result;
    }
    if (status & ~allowed) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "upper-layer status 0x%X: only the bits in 0x%X can be set", status,
                            allowed);
    }
    ((struct flnet_config *)network->config)->upper_status = (uint16_t)status;
    return FM_OK;
}

const char *fm_flnet_deviation(const fm_network *network, size_t index)
{
    if (network_require_engine(network, &flnet_backend) != FM_OK) {
        return NULL;
    }
    const struct flnet_engine *engine = network->node.engine;
    return index < engine->findings.count ? engine->findings.at[index].text : NULL;
}

fm_status fm_flnet_get_memory(const fm_network *network, unsigned area, unsigned start, void *data,
                              size_t size)
{
    fm_status status = network_require_engine(network, &flnet_backend);
    if (status != FM_OK) {
        return status;
    }
    if (area < 1 || area > FLNET_AREAS || size % 2 != 0 || start > flnet_area_words(area - 1) ||
        size / 2 > flnet_area_words(area - 1) - start) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "%zu bytes at word %u of area %u: common memory is 512 whole words in "
                            "area 1 and 8192 in area 2",
                            size, start, area);
    }
    const struct flnet_engine *engine = network->node.engine;
    fm_flnet_range range = {(uint16_t)start, (uint16_t)(size / 2)};
    if (!flnet_memory_read(&engine->memory, &engine->ring.members, area - 1, range, data,
                           fm_master_now(network->master))) {
        return network_fail(network, FM_ERR_STALE, "not all of area%u %u+%u is valid", area,
                            range.start, range.words);
    }
    return FM_OK;
}

fm_status fm_flnet_get_log(const fm_network *network, void *log, size_t size)
{
    fm_status status = network_require_engine(network, &flnet_backend);
    if (status != FM_OK) {
        return status;
    }
    if (size < FM_FLNET_LOG_SIZE) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "a log takes 512 bytes, not %zu", size);
    }
    const struct flnet_engine *engine = network->node.engine;
    flnet_log_encode(&engine->ring.log, fm_master_now(network->master), log);
    return FM_OK;
}

fm_status fm_flnet_parse_parameters(const void *data, size_t size, fm_flnet_node *node,
                                    fm_flnet_ring *ring)
{
    if (size < FLNET_PARAMETERS_SIZE) {
        return FM_ERR_PROTOCOL;
    }
    struct flnet_parameters parameters;
    flnet_decode_parameters(data, &parameters);
    fm_flnet_node entry = describe_node(&parameters.status, &parameters.names);
    fm_flnet_ring table = {
        .allowed_cycle = entry.allowed_cycle,
        .cycle_last = parameters.cycle_last,
        .cycle_min = parameters.cycle_min,
        .cycle_max = parameters.cycle_max,
    };
    return sized_copy_out(node, &entry, sizeof entry) &&
                   (ring == NULL || sized_copy_out(ring, &table, sizeof table))
               ? FM_OK
               : FM_ERR_INVALID_ARGUMENT;
}

fm_status fm_flnet_parse_profile(const void *data, size_t size, fm_flnet_profile *profile)
{
    fm_flnet_profile parsed = {0};
    if (!flnet_decode_profile(data, size, &parsed)) {
        return FM_ERR_PROTOCOL;
    }
    return sized_copy_out(profile, &parsed, sizeof parsed) ? FM_OK : FM_ERR_INVALID_ARGUMENT;
}
