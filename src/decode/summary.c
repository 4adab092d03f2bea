#include "decode/summary.h"

#include <string.h>

static struct network_tally *tally_for(struct summary *summary, const fm_decoded_frame *frame)
{
    struct network_tally *tally = summary->networks;
    for (; tally < summary->networks + summary->network_count; tally++) {
        if (strcmp(tally->view.protocol, frame->protocol) == 0 &&
            strcmp(tally->interface, frame->interface) == 0) {
            return tally;
        }
    }
    if (summary->network_count == SUMMARY_NETWORKS) {
        return NULL;
    }
    summary->network_count++;
    text_format(tally->interface, sizeof tally->interface, "%s", frame->interface);
    tally->view = (fm_decoded_network){
        .size = sizeof tally->view,
        .protocol = frame->protocol,
        .interface = tally->interface,
        .address_count = SUMMARY_ADDRESSES,
        .sent = tally->sent,
        .received = tally->received,
    };
    return tally;
}

static void start_cycle(struct network_tally *tally, fm_time time)
{
    fm_decoded_network *view = &tally->view;
    /* Time goes back where captures were joined, or the clock was set. */
    if (tally->in_cycle && time != FM_NEVER && time >= tally->cycle_start) {
        fm_time duration = time - tally->cycle_start;
        view->cycle_min = view->cycles == 0 ? duration : time_min(view->cycle_min, duration);
        view->cycle_max = time_max(view->cycle_max, duration);
        view->cycles++;
        tally->cycle_total = time_after(tally->cycle_total, duration);
        view->cycle_mean = tally->cycle_total / (fm_time)view->cycles;
    }
    tally->in_cycle = time != FM_NEVER;
    tally->cycle_start = time;
}

static struct finding *finding_for(struct summary *summary, const fm_decoded_frame *frame)
{
    const char *text = frame->malformed ? frame->text : frame->deviation;
    struct finding *finding = summary->findings;
    for (; finding < summary->findings + summary->finding_count; finding++) {
        if (strcmp(finding->text, text) == 0 && strcmp(finding->view.kind, frame->kind) == 0 &&
            strcmp(finding->view.protocol, frame->protocol) == 0) {
            return finding;
        }
    }
    if (summary->finding_count == SUMMARY_FINDINGS) {
        return NULL;
    }
    summary->finding_count++;
    text_format(finding->text, sizeof finding->text, "%s", text);
    finding->view = (fm_decoded_finding){
        .size = sizeof finding->view,
        .protocol = frame->protocol,
        .kind = frame->kind,
        .malformed = frame->malformed,
        .text = finding->text,
        .numbers = finding->numbers,
    };
    return finding;
}

static void add_finding(struct summary *summary, const fm_decoded_frame *frame)
{
    struct finding *finding = finding_for(summary, frame);
    if (finding == NULL) {
        return;
    }
    finding->view.frames++;
    if (finding->view.number_count < FINDING_NUMBERS) {
        finding->numbers[finding->view.number_count++] = frame->number;
    }
}

static void count_address(uint64_t counts[SUMMARY_ADDRESSES], int address)
{
    if (address >= 0 && address < SUMMARY_ADDRESSES) {
        counts[address]++;
    }
}

void summary_add(struct summary *summary, const fm_decoded_frame *frame, bool starts_cycle)
{
    struct network_tally *tally = tally_for(summary, frame);
    if (tally == NULL) {
        return;
    }
    tally->view.frames++;
    count_address(tally->sent, frame->source);
    count_address(tally->received, frame->destination);
    if (starts_cycle) {
        start_cycle(tally, frame->time);
    }
    if (frame->malformed || frame->deviation[0] != '\0') {
        (*(frame->malformed ? &tally->view.malformed : &tally->view.deviations))++;
        add_finding(summary, frame);
    }
}
