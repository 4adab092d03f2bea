#include "verbs/decode/decode_summary.h"

#include <inttypes.h>

#include "support/cli.h"

static bool is_present(const fm_decoded_network *network, size_t address)
{
    return network->sent[address] != 0 || network->received[address] != 0;
}

/* The malformed and deviating frames for which no finding had room. */
static uint64_t unlisted_frames(const fm_decoder *decoder)
{
    uint64_t count = 0;
    const fm_decoded_network *network = NULL;
    for (size_t i = 0; (network = fm_decoder_network(decoder, i)) != NULL; i++) {
        count += network->malformed + network->deviations;
    }
    const fm_decoded_finding *finding = NULL;
    for (size_t i = 0; (finding = fm_decoder_finding(decoder, i)) != NULL; i++) {
        count -= finding->frames;
    }
    return count;
}

static void print_network(const fm_decoded_network *network, FILE *stream)
{
    fprintf(stream, "%s%s%s: %" PRIu64 " frame%s, %" PRIu64 " not decoded, %" PRIu64 " deviating\n",
            network->protocol, network->interface[0] != '\0' ? " on " : "", network->interface,
            network->frames, text_plural(network->frames), network->malformed, network->deviations);
    if (network->cycles > 0) {
        char times[3][DURATION_TEXT_SIZE];
        fprintf(stream, "  cycles: %" PRIu64 ", min %s, mean %s, max %s\n", network->cycles,
                text_rounded_duration(times[0], network->cycle_min),
                text_rounded_duration(times[1], network->cycle_mean),
                text_rounded_duration(times[2], network->cycle_max));
    }
    for (size_t address = 0; address < network->address_count; address++) {
        if (is_present(network, address)) {
            fprintf(stream, "  node %zu: sent %" PRIu64 ", received %" PRIu64 "\n", address,
                    network->sent[address], network->received[address]);
        }
    }
}

static void print_finding(const fm_decoded_finding *finding, FILE *stream)
{
    fprintf(stream, "%s: %s %s: %s\n  frame%s", finding->malformed ? "Not decoded" : "Deviation",
            finding->protocol, finding->kind, finding->text, text_plural(finding->frames));
    for (size_t i = 0; i < finding->number_count; i++) {
        fprintf(stream, "%s %" PRIu64, i == 0 ? "" : ",", finding->numbers[i]);
    }
    if (finding->frames > finding->number_count) {
        fprintf(stream, " and %" PRIu64 " more (--findings lists all)",
                finding->frames - finding->number_count);
    }
    fputc('\n', stream);
}

void decode_summary_print(const fm_decoder *decoder, FILE *stream)
{
    if (fm_decoder_network(decoder, 0) == NULL) {
        fputs("The capture holds no frames.\n", stream);
        return;
    }
    const fm_decoded_network *network = NULL;
    for (size_t i = 0; (network = fm_decoder_network(decoder, i)) != NULL; i++) {
        print_network(network, stream);
    }
    const fm_decoded_finding *finding = NULL;
    for (size_t i = 0; (finding = fm_decoder_finding(decoder, i)) != NULL; i++) {
        print_finding(finding, stream);
    }
    uint64_t unlisted = unlisted_frames(decoder);
    if (unlisted > 0) {
        fprintf(stream, "Frames with yet other findings: %" PRIu64 " (--findings lists all)\n",
                unlisted);
    }
}

static json_t *json_seconds(fm_time time)
{
    return json_real((double)time / (double)FM_SECONDS(1));
}

static json_t *network_json(const fm_decoded_network *network)
{
    json_t *nodes = json_array();
    for (size_t address = 0; address < network->address_count; address++) {
        if (is_present(network, address)) {
            json_array_append_new(nodes, json_pack("{si sI sI}", "address", (int)address, "sent",
                                                   (json_int_t)network->sent[address], "received",
                                                   (json_int_t)network->received[address]));
        }
    }
    json_t *cycle_time =
        network->cycles == 0
            ? json_null()
            : json_pack("{so so so}", "min", json_seconds(network->cycle_min), "mean",
                        json_seconds(network->cycle_mean), "max", json_seconds(network->cycle_max));
    return json_pack("{ss so sI sI sI sI so so}", "protocol", network->protocol, "interface",
                     cli_json_text(network->interface[0] != '\0' ? network->interface : NULL),
                     "frames", (json_int_t)network->frames, "malformed",
                     (json_int_t)network->malformed, "deviations", (json_int_t)network->deviations,
                     "cycles", (json_int_t)network->cycles, "cycle_time", cycle_time, "nodes",
                     nodes);
}

static json_t *finding_json(const fm_decoded_finding *finding)
{
    json_t *numbers = json_array();
    for (size_t i = 0; i < finding->number_count; i++) {
        json_array_append_new(numbers, json_integer((json_int_t)finding->numbers[i]));
    }
    return json_pack("{ss ss sb so sI so}", "protocol", finding->protocol, "kind", finding->kind,
                     "malformed", finding->malformed, "text", cli_json_text(finding->text),
                     "frames", (json_int_t)finding->frames, "numbers", numbers);
}

json_t *decode_summary_json(const fm_decoder *decoder)
{
    json_t *networks = json_array();
    const fm_decoded_network *network = NULL;
    for (size_t i = 0; (network = fm_decoder_network(decoder, i)) != NULL; i++) {
        json_array_append_new(networks, network_json(network));
    }
    json_t *findings = json_array();
    const fm_decoded_finding *finding = NULL;
    for (size_t i = 0; (finding = fm_decoder_finding(decoder, i)) != NULL; i++) {
        json_array_append_new(findings, finding_json(finding));
    }
    const char *message = NULL;
    fm_status status = fm_decoder_error(decoder, &message);
    return json_pack("{ss ss so so sI so}", "protocol", "all", "kind", "summary", "networks",
                     networks, "findings", findings, "unlisted",
                     (json_int_t)unlisted_frames(decoder), "error",
                     cli_json_error(status, message));
}
