#include "devicenet/scanner/diagnosis.h"

#include "devicenet/scanner/scanner.h"

void dn_symptoms_clear(struct dn_symptoms *symptoms, const struct dn_scanner *scanner)
{
    *symptoms = (struct dn_symptoms){
        .since = scanner->now,
        .overflows = scanner->bus.controller.overflows,
        .expired = scanner->network->stats.drops[FM_DROP_TX_EXPIRED],
    };
}

bool dn_symptoms_show_unsent(const struct dn_symptoms *symptoms, const struct dn_scanner *scanner)
{
    return scanner->network->stats.drops[FM_DROP_TX_EXPIRED] > symptoms->expired;
}

void dn_symptoms_drop(struct dn_symptoms *symptoms, struct dn_scanner *scanner, fm_drop reason,
                      const char *why)
{
    network_drop(scanner->network, reason);
    symptoms->dropped = why;
}

/* The texts hold no counts: a cause that changed with each attempt would be an event each time. */
static const char *trouble_at_our_end(const struct dn_symptoms *symptoms,
                                      const struct dn_scanner *scanner, char text[MESSAGE_SIZE])
{
    if (scanner->bus.no_ack) {
        return "no node at all acknowledges our frames, so check the trunk and the adapter";
    }
    if (scanner->bus.may_be_off) {
        return "the adapter may still be bus-off";
    }
    if (scanner->bus.blockage == DN_PORT_FULL) {
        return "the interface takes none of our frames, so check the trunk and the adapter";
    }
    if (node_explain_refusal(&scanner->network->node, symptoms->since, text, MESSAGE_SIZE)) {
        return text;
    }
    if (scanner->bus.controller.overflows != symptoms->overflows) {
        return "this host lost received frames, as it took them too slowly";
    }
    if (dn_symptoms_show_unsent(symptoms, scanner)) {
        return "some of our frames could not be sent in time, as this host or the bus was too busy";
    }
    return NULL;
}

bool dn_symptoms_blame_us(const struct dn_symptoms *symptoms, const struct dn_scanner *scanner)
{
    char text[MESSAGE_SIZE];
    return trouble_at_our_end(symptoms, scanner, text) != NULL;
}

void dn_symptoms_explain(const struct dn_symptoms *symptoms, const struct dn_scanner *scanner,
                         const char *advice, char *message)
{
    char text[MESSAGE_SIZE];
    const char *ours = trouble_at_our_end(symptoms, scanner, text);
    if (ours == NULL && symptoms->dropped != NULL) {
        text_append(message, MESSAGE_SIZE, "; its frames arrive, but are dropped: %s",
                    symptoms->dropped);
    } else if (ours != NULL || advice != NULL) {
        text_append(message, MESSAGE_SIZE, "; %s", ours != NULL ? ours : advice);
    }
}
