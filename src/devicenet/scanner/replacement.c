/*
 * Automatic replacement. Whenever a start-up finds a device's address empty, this job looks at
 * MAC 63: it reads the identity there, and either writes the missing address or says why not. The
 * ordinary start-up then finds the node at its new address, and configures it.
 *
 * A wrong move gives one machine's outputs to another, or two nodes one address. So the node must
 * have appeared while the device was away, and both facts must have held for SETTLING_TIME. A spare
 * that is kept on the bus is thus not moved when a device's cable comes loose.
 */
#include <string.h>

#include "devicenet/scanner/scanner.h"
#include "util/bytes.h"
#include "util/number_type.h"

/* Longer than a returning device's duplicate MAC ID check, with one attempt to reach it. */
#define SETTLING_TIME FM_SECONDS(4)
#define LOOK_INTERVAL FM_SECONDS(1)

static const uint8_t attributes[] = {DN_IDENTITY_SERIAL, DN_IDENTITY_VENDOR,
                                     DN_IDENTITY_DEVICE_TYPE, DN_IDENTITY_PRODUCT_CODE,
                                     DN_IDENTITY_REVISION};

/* The steps after one for each of those. */
enum {
    STEP_OWNER = COUNT_OF(attributes),
    STEP_MOVE,
};

/* The devices that have no connection with us, or with another master. */
static uint64_t unanswered(struct dn_scanner *scanner)
{
    uint64_t found = 0;
    for (uint64_t set = scanner->attached; set != 0; set = dn_rest_of(set)) {
        const struct dn_remote *remote = dn_first_of(scanner, set);
        bool answers = remote->io.connected || remote->connection.state == DN_EXPLICIT_OPEN ||
                       remote->report.cause == DN_CAUSE_OWNED;
        found |= answers ? 0 : remote->bit;
    }
    return found;
}

static void note_new_node(struct dn_replacement *replacement)
{
    replacement->first_seen = FM_NEVER;
    replacement->was_written = false;
}

/* Whether our requests reached the bus, so that silence means an empty address. */
static bool was_asked(const struct dn_remote *remote)
{
    return !dn_bus_is_unheard(&remote->scanner->bus) &&
           !dn_symptoms_show_unsent(&remote->connection.symptoms, remote->scanner);
}

void dn_replacement_note_silence(struct dn_remote *remote)
{
    struct dn_scanner *scanner = remote->scanner;
    struct dn_replacement *replacement = &scanner->replacement;
    if (!scanner->config->auto_replace || remote->connection.symptoms.dropped != NULL ||
        !was_asked(remote)) {
        return;
    }
    replacement->missing |= remote->bit;
    if (rate_limit_allows(&replacement->looks, scanner->now, LOOK_INTERVAL)) {
        replacement->look_due = true;
        dn_remote_wake(&scanner->remotes[DN_FACTORY_MAC]);
    }
}

void dn_replacement_note_life(struct dn_remote *remote)
{
    remote->scanner->replacement.missing &= ~remote->bit;
    remote->scanner->replacement.first_seen = FM_NEVER;
}

void dn_replacement_note_online(struct dn_scanner *scanner)
{
    struct dn_replacement *replacement = &scanner->replacement;
    if (scanner->config->auto_replace && unanswered(scanner) == 0) {
        note_new_node(replacement);
        replacement->was_there_before = true;
        replacement->reported[0] = '\0';
    }
}

void dn_replacement_note_check(struct dn_scanner *scanner, const struct dn_check *check)
{
    struct dn_replacement *replacement = &scanner->replacement;
    if (check->is_response) {
        replacement->has_rival = true;
    } else if (unanswered(scanner) != 0) {
        replacement->first_seen = FM_NEVER;
        replacement->was_there_before = false;
        replacement->has_rival = false;
    }
}

/* Ends the job. A reason is reported once, however often the node is looked at. */
PRINTF_LIKE(3)
static void decline(struct dn_remote *remote, fm_status status, const char *format, ...)
{
    struct dn_replacement *replacement = &remote->scanner->replacement;
    FORMAT_MESSAGE(reason, format);
    remote->job = NULL;
    if (strcmp(reason, replacement->reported) != 0) {
        text_format(replacement->reported, sizeof replacement->reported, "%s", reason);
        network_report(remote->scanner->network, status,
                       "the node at MAC 63 is not taken as a replacement: %s", reason);
    }
}

static bool part_fits(struct dn_key_part wanted, uint32_t found)
{
    return !wanted.checked || wanted.value == found;
}

static bool fits(const struct dn_device_config *key, const uint32_t *identity)
{
    return part_fits(key->vendor, identity[DN_IDENTITY_VENDOR]) &&
           part_fits(key->device_type, identity[DN_IDENTITY_DEVICE_TYPE]) &&
           part_fits(key->product_code, identity[DN_IDENTITY_PRODUCT_CODE]) &&
           (!key->revision.checked ||
            dn_revision_fits(identity[DN_IDENTITY_REVISION], key->revision.value));
}

/* The missing devices that count: those with a key, and those that the node could be for lack of
 * one. */
static uint64_t candidates(struct dn_scanner *scanner)
{
    uint64_t found = 0;
    for (uint64_t set = scanner->replacement.missing; set != 0; set = dn_rest_of(set)) {
        const struct dn_remote *remote = dn_first_of(scanner, set);
        found |= dn_is_keyed(remote->config) || fits(remote->config, scanner->replacement.identity)
                     ? remote->bit
                     : 0;
    }
    return found;
}

static bool has_settled(struct dn_scanner *scanner)
{
    struct dn_replacement *replacement = &scanner->replacement;
    if (replacement->first_seen == FM_NEVER || replacement->missing_then != replacement->missing ||
        unanswered(scanner) != replacement->missing) {
        replacement->first_seen = scanner->now;
        replacement->missing_then = replacement->missing;
    }
    return replacement->missing != 0 && scanner->now - replacement->first_seen >= SETTLING_TIME;
}

/* The device whose address the node is to get. Otherwise NULL, and the job has ended. */
static struct dn_remote *choose_target(struct dn_remote *remote)
{
    struct dn_scanner *scanner = remote->scanner;
    const struct dn_replacement *replacement = &scanner->replacement;
    const uint32_t *identity = replacement->identity;
    uint64_t set = candidates(scanner);
    struct dn_remote *target = dn_first_of(scanner, set != 0 ? set : remote->bit);
    if (!has_settled(scanner) || set == 0 || replacement->was_written) {
        remote->job = NULL;
    } else if (dn_rest_of(set) != 0) {
        decline(remote, FM_ERR_WRONG_STATE,
                "more than one device is missing, as %s and %s are; set its address yourself",
                target->device->name, dn_first_of(scanner, dn_rest_of(set))->device->name);
    } else if (!dn_is_keyed(target->config)) {
        decline(remote, FM_ERR_WRONG_STATE,
                "the missing %s has no vendor and product_code to know it by",
                target->device->name);
    } else if (!fits(target->config, identity)) {
        decline(remote, FM_ERR_IDENTITY_MISMATCH,
                "it has vendor %u, device_type %u, product_code %u and revision %u.%u, which is "
                "not the key of %s",
                identity[DN_IDENTITY_VENDOR], identity[DN_IDENTITY_DEVICE_TYPE],
                identity[DN_IDENTITY_PRODUCT_CODE], identity[DN_IDENTITY_REVISION] >> 8,
                identity[DN_IDENTITY_REVISION] & UINT8_MAX, target->device->name);
    } else if (replacement->has_rival) {
        decline(remote, FM_ERR_DUPLICATE_ADDRESS,
                "two nodes have claimed that address; remove one, and switch the other off and on");
    } else if (replacement->was_there_before) {
        decline(remote, FM_ERR_WRONG_STATE,
                "it may have been there before %s went missing; switch it off and on if it is "
                "meant for that",
                target->device->name);
    } else {
        return target;
    }
    return NULL;
}

static void ask(struct dn_remote *remote)
{
    struct dn_replacement *replacement = &remote->scanner->replacement;
    if (replacement->step < STEP_OWNER) {
        dn_ask_attribute(remote, DN_CLASS_IDENTITY, 1, attributes[replacement->step]);
    } else if (replacement->step == STEP_OWNER) {
        dn_ask_attribute(remote, DN_CLASS_DEVICENET, 1, DN_NODE_ALLOCATION);
    } else if ((replacement->target = choose_target(remote)) != NULL) {
        const uint8_t data[] = {DN_NODE_MAC, replacement->target->mac};
        /* Once only, as the address is kept in non-volatile memory. */
        replacement->was_written = true;
        dn_ask(remote,
               &(struct dn_request){DN_SERVICE_SET, DN_CLASS_DEVICENET, 1, data, sizeof data});
    }
}

static void take_identity(struct dn_remote *remote, const struct dn_answer *answer)
{
    struct dn_replacement *replacement = &remote->scanner->replacement;
    const struct dn_response *response = &answer->response;
    unsigned attribute = attributes[replacement->step++];
    size_t size = attribute == DN_IDENTITY_SERIAL ? sizeof(uint32_t) : sizeof(uint16_t);
    if (answer->status != FM_OK || response->length < size) {
        decline(remote, FM_ERR_PROTOCOL, "it does not tell attribute %u of its identity",
                attribute);
        return;
    }
    uint32_t value = attribute == DN_IDENTITY_REVISION
                         ? get_be16(response->data)
                         : (uint32_t)number_load(response->data, size);
    if (value != replacement->identity[attribute]) {
        replacement->identity[attribute] = value;
        note_new_node(replacement);
    }
}

/* One that does not tell is taken as free, since it has given us a connection. */
static void take_owner(struct dn_remote *remote, const struct dn_answer *answer)
{
    const struct dn_response *response = &answer->response;
    remote->scanner->replacement.step++;
    if (answer->status == FM_OK && response->length >= 2 && response->data[0] != 0 &&
        response->data[1] < DN_NODES && response->data[1] != remote->scanner->mac) {
        decline(remote, FM_ERR_OWNED, DN_OWNED_TEXT);
    }
}

/* A node may restart before it answers. */
static void take_outcome(struct dn_remote *remote, const struct dn_answer *answer)
{
    const struct dn_replacement *replacement = &remote->scanner->replacement;
    unsigned mac = replacement->target->mac;
    if (answer->status != FM_OK && answer->status != FM_ERR_TIMEOUT) {
        decline(remote, answer->status, "it refuses the address %u: %s; set its switches", mac,
                answer->cause);
        return;
    }
    remote->job = NULL;
    network_report(remote->scanner->network, FM_OK,
                   "the node at MAC 63 (serial %08X) was %s the address %u, to replace the missing "
                   "device; if it does not appear there, switch it off and on",
                   replacement->identity[DN_IDENTITY_SERIAL],
                   answer->status == FM_OK ? "given" : "sent", mac);
    dn_explicit_drop(remote);
}

static void answered(struct dn_remote *remote, const struct dn_answer *answer)
{
    size_t step = remote->scanner->replacement.step;
    if (answer->status == FM_ERR_TIMEOUT && step != STEP_MOVE && dn_job_repeats_optional(remote)) {
        return;
    }
    (step < STEP_OWNER    ? take_identity
     : step == STEP_OWNER ? take_owner
                          : take_outcome)(remote, answer);
}

static void aborted(struct dn_remote *remote, const struct dn_answer *why)
{
    struct dn_replacement *replacement = &remote->scanner->replacement;
    if (why->status == FM_ERR_OWNED || why->status == FM_ERR_REFUSED) {
        decline(remote, why->status, "%s", why->cause);
    } else if (why->status == FM_ERR_NO_RESPONSE && was_asked(remote)) {
        /* The address is empty, so whatever is found there next is new. */
        note_new_node(replacement);
        replacement->was_there_before = false;
        replacement->reported[0] = '\0';
    }
}

static const struct dn_job replacement_job = {ask, answered, aborted};

const struct dn_job *dn_replacement_begin(struct dn_remote *remote)
{
    struct dn_replacement *replacement = &remote->scanner->replacement;
    if (remote->mac != DN_FACTORY_MAC || !replacement->look_due) {
        return NULL;
    }
    replacement->look_due = false;
    replacement->step = 0;
    return replacement->missing != 0 && remote->device == NULL ? &replacement_job : NULL;
}
