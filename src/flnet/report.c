/* Says what the ring's state means for the network and its devices, and what to do about it. */
#include <inttypes.h>

#include "flnet/engine.h"

#define WARNING_INTERVAL FM_SECONDS(10)

/* Longer than the 4.2 s between the calls of a node that is alone. */
#define DROP_MEMORY FM_SECONDS(5)

#define IP_FORMAT "%u.%u.%u.%u"
#define IP_PARTS(ip) (ip) >> 24, (ip) >> 16 & 0xFF, (ip) >> 8 & 0xFF, (ip)&0xFF

/* Node 0 stands for any sender. */
static bool explain_drops(const struct flnet_engine *engine, unsigned node, struct error *why)
{
    const struct flnet_dropped *dropped = &engine->dropped[node];
    if (dropped->flaw == FLNET_WELL_FORMED || engine->now - dropped->time > DROP_MEMORY) {
        return false;
    }
    error_set(why, FM_ERR_PROTOCOL,
              "%s arrive but are dropped, as %s; capture them and run `fieldmaster decode`",
              node == 0 ? "frames" : "its frames", flnet_flaw_text(dropped->flaw));
    return true;
}

static bool explain_refusal(const struct flnet_engine *engine, struct error *why)
{
    char text[MESSAGE_SIZE];
    if (!node_explain_refusal(engine->ring.node, engine->now - DROP_MEMORY, text, sizeof text)) {
        return false;
    }
    error_set(why, FM_ERR_SYSTEM, "%s", text);
    return true;
}

/*
 * A node that we leave alone falls silent, and calls for a new ring 3 s later. Only if that call
 * does not come is its silence its own. Node 0 stands for all.
 */
static bool explain_stall(const struct flnet_engine *engine, unsigned node, struct error *why)
{
    const struct flnet_stall *stall = &engine->stall;
    if (stall->length == 0 || engine->now - stall->ended > DROP_MEMORY ||
        (node != 0 && !engine->left_after_stall[node])) {
        return false;
    }
    error_set(why, FM_ERR_WATCHDOG,
              "the ring stopped when this host stalled for %" PRId64
              " ms or more, against a token watchdog of %u ms; if it is often late, raise "
              "token_watchdog",
              stall->length / FM_MS(1), engine->ring.setup.watchdog_ms);
    return true;
}

bool flnet_explain_unheard(const struct flnet_engine *engine, unsigned node, struct error *why)
{
    return explain_refusal(engine, why) || explain_drops(engine, node, why) ||
           explain_stall(engine, node, why);
}

static void explain_join_failure(const struct flnet_engine *engine, struct error *why)
{
    const struct flnet_ring *ring = &engine->ring;
    if (ring->failure != FLNET_NO_FAILURE && ring->phase != FLNET_KEPT_OUT &&
        (explain_refusal(engine, why) ||
         (ring->failure == FLNET_ALONE &&
          (explain_drops(engine, 0, why) || explain_stall(engine, 0, why))))) {
        return;
    }
    switch (ring->failure) {
    case FLNET_NO_FAILURE:
    case FLNET_MOVED:
        break;
    case FLNET_ALONE:
        error_set(why, FM_ERR_NO_RESPONSE,
                  "no other node is heard; check the cable, that all nodes share one IP subnet, "
                  "and that no firewall blocks UDP ports 55000 to 55003");
        break;
    case FLNET_SKIPPED:
        error_set(why, FM_ERR_WATCHDOG,
                  "the token passed us by three times, so we are joining again; if this host is "
                  "often late, raise token_watchdog");
        break;
    case FLNET_IGNORED:
        error_set(why, FM_ERR_NO_RESPONSE,
                  "the ring did not act on our participation request (MODE 0x%04X); compare its "
                  "frames with ours using `fieldmaster scan`",
                  ring->status.mode);
        break;
    case FLNET_NUMBER_TAKEN:
        error_set(why, FM_ERR_DUPLICATE_ADDRESS,
                  "duplicate node number: " IP_FORMAT " is already node %u, so we stay silent; "
                  "give one of them another address",
                  IP_PARTS(ring->conflict_ip), ring->setup.node);
        break;
    case FLNET_OTHER_VERSION:
        error_set(why, FM_ERR_VERSION_MISMATCH,
                  "node %u speaks FL-net Version %u, so we stay silent; set version = %u",
                  ring->conflict_node, 3 - ring->setup.version, 3 - ring->setup.version);
        break;
    }
}

static void explain_overlap(const struct flnet_ring *ring, struct error *why)
{
    char ours[FLNET_RANGES_TEXT_SIZE];
    char theirs[FLNET_RANGES_TEXT_SIZE];
    error_set(why, FM_ERR_AREA_OVERLAP,
              "our ranges (%s) overlap those of node %u (%s), so we send no data; move one of them "
              "and start again",
              flnet_ranges_text(ours, ring->setup.ranges), ring->overlap_with,
              flnet_ranges_text(theirs, ring->overlapped));
}

static bool is_online(const struct flnet_ring *ring)
{
    return ring->phase == FLNET_MEMBER ||
           (ring->phase == FLNET_MONITORING && ring->members.count > 0);
}

static bool is_kept_out(const struct flnet_ring *ring)
{
    return ring->failure == FLNET_NUMBER_TAKEN || ring->failure == FLNET_OTHER_VERSION;
}

static void set_device(fm_device *device, fm_state state, const struct error *why)
{
    if (why->status == FM_OK) {
        device_set_state(device, state);
    } else {
        device_set_error(device, state, why->status, "%s", why->message);
    }
}

void flnet_report_network(struct flnet_engine *engine)
{
    const struct flnet_ring *ring = &engine->ring;
    struct error why = {.status = FM_OK};
    fm_state state = FM_STATE_ONLINE;
    if (!is_online(ring)) {
        explain_join_failure(engine, &why);
        state = is_kept_out(ring) ? FM_STATE_FAULT : FM_STATE_CONNECTING;
    } else if (ring->overlap_with != 0) {
        explain_overlap(ring, &why);
    }

    if (why.status == FM_OK) {
        network_set_state(engine->network, state);
    } else {
        network_set_error(engine->network, state, why.status, "%s", why.message);
    }
    if (engine->own != NULL) {
        set_device(engine->own, why.status == FM_ERR_AREA_OVERLAP ? FM_STATE_FAULT : state, &why);
    }
}

static void explain_absence(const struct flnet_engine *engine, unsigned node, struct error *why)
{
    const struct flnet_ring *ring = &engine->ring;
    const struct flnet_member *member = &ring->members.at[node];
    /* When it is we who have left, the node is not to blame until we have looked for it again. */
    bool looked =
        ring->phase == FLNET_MEMBER || ring->failure == FLNET_ALONE || ring->cycle.last != 0;
    if (is_kept_out(ring) || (!looked && !member->lost)) {
        explain_join_failure(engine, why);
    } else if (flnet_explain_unheard(engine, node, why)) {
        return;
    } else if (member->known) {
        error_set(why, FM_ERR_NO_RESPONSE,
                  "no longer heard in the ring; check its power and its cable");
    } else {
        error_set(why, FM_ERR_NO_RESPONSE,
                  "not in the ring; check its power, its cable and its node number");
    }
}

static bool explain_fault(const fm_device *device, const struct flnet_status *status,
                          struct error *why)
{
    char theirs[FLNET_RANGES_TEXT_SIZE];
    char declared[FLNET_RANGES_TEXT_SIZE];
    if (status->link & FM_FLNET_LINK_OVERLAP) {
        error_set(why, FM_ERR_AREA_OVERLAP,
                  "it sends no data, because its ranges overlap another node's (LKS 0x%02X); "
                  "correct them in the node",
                  status->link);
    } else if (!flnet_ranges_equal(status->ranges, flnet_device_ranges(device))) {
        error_set(why, FM_ERR_AREA_MISMATCH,
                  "the node sends %s, the plant file says %s; correct one of them",
                  flnet_ranges_text(theirs, status->ranges),
                  flnet_ranges_text(declared, flnet_device_ranges(device)));
    }
    return why->status != FM_OK;
}

static void explain_invalid_data(const struct flnet_status *status, struct error *why)
{
    if (status->upper & FM_FLNET_UPPER_ALARM) {
        error_set(why, FM_ERR_DEVICE_ALARM,
                  "its inputs are not valid: it reports an alarm (ULS 0x%04X); look up code 0x%03X "
                  "in its manual",
                  status->upper, status->upper & FM_FLNET_UPPER_CODE);
    } else if (!(status->upper & FM_FLNET_UPPER_RUNNING)) {
        error_set(why, FM_ERR_STALE,
                  "its inputs are not valid: its application is stopped (ULS 0x%04X)",
                  status->upper);
    } else {
        error_set(why, FM_ERR_STALE, "its inputs are not valid: %s (LKS 0x%02X)",
                  status->link & FM_FLNET_LINK_STALLED ? "its application has stalled"
                                                       : "it marks its data invalid",
                  status->link);
    }
}

void flnet_report_peer(struct flnet_engine *engine, unsigned node)
{
    fm_device *device = engine->peers[node];
    if (device == NULL) {
        return;
    }
    const struct flnet_ring *ring = &engine->ring;
    const struct flnet_status *status = &ring->members.statuses[node];
    struct error why = {.status = FM_OK};
    fm_state state = FM_STATE_ONLINE;

    if (!flnet_is_member(&ring->members, node)) {
        explain_absence(engine, node, &why);
        state = FM_STATE_OFFLINE;
    } else if (explain_fault(device, status, &why)) {
        state = FM_STATE_FAULT;
    } else if (!is_online(ring) || engine->reception[node] == FLNET_NOTHING_YET) {
        (void)explain_drops(engine, node, &why);
        state = FM_STATE_CONNECTING;
    } else if (engine->reception[node] == FLNET_HEADER_ONLY) {
        error_set(&why, FM_ERR_STALE,
                  "its inputs are not valid: its cyclic frames declare ranges but carry no data");
        device_invalidate(device);
    } else if (!flnet_data_is_valid(status)) {
        explain_invalid_data(status, &why);
        device_invalidate(device);
    }
    set_device(device, state, &why);
}

static bool may_warn(struct flnet_engine *engine, enum flnet_warning warning)
{
    return rate_limit_allows(&engine->warnings[warning], engine->now, WARNING_INTERVAL);
}

void flnet_report_other_mode(struct flnet_engine *engine, unsigned node)
{
    const struct flnet_ring *ring = &engine->ring;
    uint16_t theirs = ring->members.statuses[node].mode;
    if (ring->phase == FLNET_MEMBER && flnet_is_member(&ring->members, node) &&
        theirs != ring->status.mode && may_warn(engine, FLNET_WARN_OTHER_MODE)) {
        network_report(engine->network, FM_ERR_VERSION_MISMATCH,
                       "node %u sends MODE 0x%04X and we send 0x%04X, which it may take for "
                       "another version; the mode key sets ours",
                       node, theirs, ring->status.mode);
    }
}

void flnet_report_refusal(struct flnet_engine *engine)
{
    struct error why;
    if (explain_refusal(engine, &why) && may_warn(engine, FLNET_WARN_REFUSED)) {
        network_report(engine->network, why.status, "%s", why.message);
    }
}

void flnet_report_warning(struct flnet_engine *engine, enum flnet_warning warning, unsigned node)
{
    const struct flnet_ring *ring = &engine->ring;
    char text[FLNET_RANGES_TEXT_SIZE];
    if (!may_warn(engine, warning)) {
        return;
    }
    if (warning == FLNET_WARN_HELD_TOO_LONG) {
        network_report(engine->network, FM_ERR_WATCHDOG,
                       "our turn outlasted the token watchdog of %u ms (the ring's frame gap is "
                       "%s), so we dropped the token; raise token_watchdog",
                       ring->setup.watchdog_ms, text_duration(text, flnet_ring_gap(ring)));
    } else if (warning == FLNET_WARN_DUPLICATE_NODE) {
        network_report(engine->network, FM_ERR_DUPLICATE_ADDRESS,
                       "duplicate node number: " IP_FORMAT
                       " also sends as node %u; give it another number",
                       IP_PARTS(ring->conflict_ip), node);
    } else if (warning == FLNET_WARN_OTHER_VERSION) {
        network_report(
            engine->network, FM_ERR_VERSION_MISMATCH,
            "node %u speaks FL-net Version %u and is ignored; one ring takes one version", node,
            3 - ring->setup.version);
    } else {
        network_report(engine->network, FM_ERR_AREA_OVERLAP,
                       "node %u sends %s, which overlaps our ranges; its data is ignored", node,
                       flnet_ranges_text(text, ring->members.statuses[node].ranges));
    }
}

static void append_flaw(char text[FLNET_FINDING_SIZE], enum flnet_flaw flaw,
                        const struct flnet_header *header)
{
    text_append(text, FLNET_FINDING_SIZE, "dropped, as %s (TFL %u, BSIZE %u, piece %u of %u)",
                flnet_flaw_text(flaw), header->total_length, header->length, header->piece,
                header->pieces);
}

/* A node whose data is dropped still passes the token, so nothing else says why it is stale. */
void flnet_report_flaw(struct flnet_engine *engine, enum flnet_flaw flaw,
                       const struct flnet_frame *frame)
{
    engine->dropped[frame->source] = (struct flnet_dropped){flaw, engine->now};
    if (!may_warn(engine, FLNET_WARN_FLAW)) {
        return;
    }
    flnet_report_peer(engine, frame->source);
    char text[FLNET_FINDING_SIZE] = "";
    append_flaw(text, flaw, &frame->header);
    network_report(
        engine->network, FM_ERR_PROTOCOL,
        "%s from node %u: %s; if it goes on, capture the ring and run `fieldmaster decode` on it",
        flnet_kind_name(frame->kind), frame->source, text);
}

/* The place for the text of a finding, or NULL if it is not new or there is no room. */
static char *new_finding(struct flnet_findings *findings, const struct flnet_frame *frame,
                         const struct flnet_deviation *deviation)
{
    for (size_t i = 0; i < findings->count; i++) {
        const struct flnet_finding *known = &findings->at[i];
        if (known->kind == frame->kind && known->deviation.field == deviation->field &&
            known->deviation.seen == deviation->seen) {
            return NULL;
        }
    }
    if (findings->count == FLNET_FINDINGS_MAX) {
        return NULL;
    }
    struct flnet_finding *finding = &findings->at[findings->count++];
    finding->kind = frame->kind;
    finding->deviation = *deviation;
    text_format(finding->text, sizeof finding->text,
                "%s from node %u: ", flnet_kind_name(frame->kind), frame->source);
    return finding->text;
}

void flnet_report_deviations(struct flnet_engine *engine, enum flnet_flaw flaw,
                             const struct flnet_frame *frame, unsigned port)
{
    const struct flnet_ring *ring = &engine->ring;
    struct flnet_findings *findings = &engine->findings;
    if (flaw != FLNET_WELL_FORMED) {
        struct flnet_deviation deviation = {.field = flnet_flaw_text(flaw)};
        char *text = new_finding(findings, frame, &deviation);
        if (text != NULL) {
            append_flaw(text, flaw, &frame->header);
        }
        return;
    }
    struct flnet_deviations found;
    flnet_find_deviations(frame, port, ring->setup.version, ring->setup.mode, &found);
    for (size_t i = 0; i < found.count; i++) {
        char *text = new_finding(findings, frame, &found.at[i]);
        if (text != NULL) {
            flnet_append_deviation(text, FLNET_FINDING_SIZE, &found.at[i]);
        }
    }
}
