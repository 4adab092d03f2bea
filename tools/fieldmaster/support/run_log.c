#include "support/run_log.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    DEVICES_PER_POLL = 8, /* so that formatting a large plant is spread over many cycles */
    BYTES_SHOWN = 16,
    LINE_SIZE = 1024,
};

/* What was last printed for a device. */
struct run_log_entry {
    uint8_t *data;
    bool good;
};

static const struct wording {
    const char *data;
    const char *good;
    const char *not_good;
} wordings[] = {
    [INPUTS] = {"inputs", "valid", "stale"},
    [OUTPUTS] = {"outputs", "live", "idle"},
};

double run_log_seconds(const struct run_log *log, fm_time time)
{
    return round((double)(time - log->start) / 1e3) / 1e6;
}

static const char *event_name(fm_event_kind kind)
{
    switch (kind) {
    case FM_EVENT_DEVICE:
        return "device";
    case FM_EVENT_NETWORK:
        return "network";
    case FM_EVENT_MODE:
        return "mode";
    case FM_EVENT_WARNING:
        return "warning";
    default:
        return "notice";
    }
}

static fm_mode mode_of(const struct run_log *log, const fm_event *event)
{
    if (event->device != NULL) {
        return fm_device_mode(event->device);
    }
    return event->network != NULL ? fm_network_mode(event->network)
                                  : fm_master_mode(log->plant->master);
}

static json_t *event_json(const struct run_log *log, const fm_event *event)
{
    bool has_state = event->kind == FM_EVENT_DEVICE || event->kind == FM_EVENT_NETWORK;
    const char *mode = plant_mode_name(mode_of(log, event));
    return json_pack("{ss sf ss* ss* ss* ss* so so}", "event", event_name(event->kind), "time",
                     run_log_seconds(log, event->time), "network",
                     event->network != NULL ? fm_network_name(event->network) : NULL, "device",
                     event->device != NULL ? fm_device_name(event->device) : NULL, "state",
                     has_state ? fm_state_name(event->state) : NULL, "mode",
                     event->kind == FM_EVENT_MODE ? mode : NULL, "message",
                     cli_json_text(event->message), "error",
                     cli_json_error(event->status, event->message));
}

static void print_event(const struct run_log *log, const fm_event *event)
{
    if (log->json) {
        cli_print_json(event_json(log, event));
    } else if (event->status != FM_OK) {
        cli_print("%8.3f  %s [%s]\n", run_log_seconds(log, event->time), event->message,
                  fm_status_name(event->status));
    } else {
        cli_print("%8.3f  %s\n", run_log_seconds(log, event->time), event->message);
    }
}

static void on_event(const fm_event *event, void *log)
{
    print_event(log, event);
}

void run_log_notice(const struct run_log *log, fm_device *device, const char *format, ...)
{
    char message[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    const fm_event event = {
        .kind = FM_EVENT_NOTICE,
        .time = fm_master_now(log->plant->master),
        .network = device != NULL ? fm_device_network(device) : NULL,
        .device = device,
        .message = message,
    };
    print_event(log, &event);
}

static json_t *value_json(const struct plant_signal *signal, const uint8_t *data, size_t size)
{
    int64_t exact = 0;
    if (plant_exact_value(signal, data, size, &exact)) {
        return json_integer(exact);
    }
    double value = plant_value(signal, data, size);
    if (!isfinite(value)) {
        return json_null();
    }
    bool whole = value == trunc(value) && fabs(value) <= UINT32_MAX;
    return whole ? json_integer((json_int_t)value) : json_real(value);
}

void run_log_add_signals(json_t **object, const struct plant_device *device,
                         enum direction direction, const uint8_t *data)
{
    for (size_t i = 0; i < device->signal_count; i++) {
        const struct plant_signal *signal = &device->signals[i];
        if (signal->direction == direction) {
            cli_json_set(object, fm_signal_name(signal->handle),
                         value_json(signal, data, device->size[direction]));
        }
    }
}

static json_t *reading_json(const struct run_log *log, const struct plant_device *device,
                            const struct reading *reading, double seconds)
{
    const struct wording *wording = &wordings[log->direction];
    json_t *signals = json_object();
    run_log_add_signals(&signals, device, log->direction, reading->data);
    return json_pack("{ss sf ss ss so sb so}", "event", wording->data, "time", seconds, "network",
                     fm_network_name(fm_device_network(device->handle)), "device",
                     fm_device_name(device->handle), wording->data,
                     cli_json_hex(reading->data, reading->size), wording->good, reading->good,
                     "signals", signals);
}

static void print_reading(const struct run_log *log, const struct plant_device *device,
                          const struct reading *reading, double seconds)
{
    char signals[LINE_SIZE] = "";
    for (size_t i = 0; i < device->signal_count; i++) {
        const struct plant_signal *signal = &device->signals[i];
        if (signal->direction == log->direction) {
            char value[PLANT_VALUE_SIZE];
            plant_value_text(value, signal, plant_value(signal, reading->data, reading->size));
            size_t used = strlen(signals);
            snprintf(signals + used, sizeof signals - used, "  %s=%s",
                     fm_signal_name(signal->handle), value);
        }
    }
    const struct wording *wording = &wordings[log->direction];
    char hex[HEX_TEXT_SIZE(BYTES_SHOWN)];
    cli_print("%8.3f  %s/%s: %s%s%s %s%s%s\n", seconds,
              fm_network_name(fm_device_network(device->handle)), fm_device_name(device->handle),
              reading->good ? "" : wording->not_good, reading->good ? "" : " ", wording->data,
              text_hex(hex, sizeof hex, reading->data, reading->size),
              reading->size > BYTES_SHOWN ? "..." : "", signals);
}

static void look_at(struct run_log *log, size_t index, fm_time now)
{
    const struct plant_device *device = &log->plant->devices[index];
    struct run_log_entry *entry = &log->entries[index];
    struct reading reading;
    if (!log->read(log->plant, device, &reading) || reading.size == 0) {
        return;
    }
    if (entry->good == reading.good && memcmp(entry->data, reading.data, reading.size) == 0) {
        return;
    }
    entry->good = reading.good;
    memcpy(entry->data, reading.data, reading.size);
    if (log->json) {
        cli_print_json(reading_json(log, device, &reading, run_log_seconds(log, now)));
    } else {
        print_reading(log, device, &reading, run_log_seconds(log, now));
    }
}

void run_log_poll(struct run_log *log)
{
    fm_time now = fm_master_now(log->plant->master);
    if (log->next_device == log->plant->device_count && now >= log->next_round) {
        log->next_device = 0;
        log->next_round = now + log->interval;
    }
    for (size_t i = 0; i < DEVICES_PER_POLL && log->next_device < log->plant->device_count; i++) {
        look_at(log, log->next_device++, now);
    }
}

int run_log_open(struct run_log *log)
{
    const struct plant *plant = log->plant;
    log->start = fm_master_now(plant->master);
    log->next_device = plant->device_count;
    log->entries = calloc(plant->device_count + 1, sizeof *log->entries);
    if (log->entries == NULL) {
        return cli_error(CLI_FAILED, "out of memory");
    }
    for (size_t i = 0; i < plant->device_count; i++) {
        const struct plant_device *device = &plant->devices[i];
        size_t size = log->direction == INPUTS ? device->size[INPUTS] : device->received_size;
        log->entries[i].data = calloc(size + 1, 1);
        if (log->entries[i].data == NULL) {
            return cli_error(CLI_FAILED, "out of memory");
        }
    }
    fm_master_on_event(plant->master, on_event, log);
    return CLI_OK;
}

void run_log_close(struct run_log *log)
{
    if (log->plant->master != NULL) {
        fm_master_on_event(log->plant->master, NULL, NULL);
    }
    for (size_t i = 0; log->entries != NULL && i < log->plant->device_count; i++) {
        free(log->entries[i].data);
    }
    free(log->entries);
}
