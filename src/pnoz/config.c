#include "pnoz/config.h"

#include <string.h>

#include "util/parse.h"

#define REPLY_TIME FM_MS(30)       /* "about 20 to 30 ms", says the manual's section 5.5 */
#define MODBUS_WRITE_TIME FM_MS(5) /* a guess: the manual gives no figure */
#define CYCLE_MIN FM_MS(10)
#define CYCLE_STEP FM_MS(50)

enum {
    VIRTUAL_INPUTS = 8 * FM_PNOZ_IO_SIZE
};

static fm_status parse_watchdog(void *field, const char *value, struct error *error)
{
    fm_time time = 0;
    if (text_equal(value, "off") || parse_duration(value, &time)) {
        for (unsigned code = 0; code <= PNOZ_CONTROL_WATCHDOG; code++) {
            if (pnoz_watchdog_time((uint8_t)code) == time) {
                *(uint8_t *)field = (uint8_t)code;
                return FM_OK;
            }
        }
    }
    return error_set(error, FM_ERR_BAD_CONFIG,
                     "the controller offers 100ms, 200ms, 500ms, 1s, 3s, 5s, 10s or off");
}

/* Reads "i12", with the spaces around it. Returns what follows, or NULL. */
static const char *scan_input(const char *text, unsigned *number)
{
    const char *digits = text_after(text + strspn(text, " \t"), "i");
    size_t count = digits == NULL ? 0 : strspn(digits, "0123456789");
    *number = 0;
    for (size_t i = 0; i < count && *number < VIRTUAL_INPUTS; i++) {
        *number = *number * 10 + (unsigned)(digits[i] - '0');
    }
    if (count == 0 || *number >= VIRTUAL_INPUTS) {
        return NULL;
    }
    return digits + count + strspn(digits + count, " \t");
}

static fm_status parse_mask(void *field, const char *value, struct error *error)
{
    struct pnoz_mask mask = {.given = true};
    for (const char *rest = value;; rest++) {
        unsigned first = 0;
        rest = scan_input(rest, &first);
        unsigned last = first;
        if (rest != NULL && *rest == '-') {
            rest = scan_input(rest + 1, &last);
        }
        if (rest == NULL || last < first || (*rest != ',' && *rest != '\0')) {
            return error_set(error, FM_ERR_BAD_CONFIG,
                             "list virtual inputs from i0 to i127, as in \"i0-i5, i12\"");
        }
        for (unsigned input = first; input <= last; input++) {
            fm_put_bit(mask.bits, sizeof mask.bits, input, true);
        }
        if (*rest == '\0') {
            *(struct pnoz_mask *)field = mask;
            return FM_OK;
        }
    }
}

#define NETWORK_FIELD(name) offsetof(struct pnoz_network_config, name)
#define DEVICE_FIELD(name) offsetof(struct pnoz_device_config, name)

static const char *const parities[] = {"none", "even", "odd", NULL};
static const char *const protocols[] = {"telegram", "modbus", NULL};
static const char *const models[] = {"b0", "b1", NULL};

const char *const pnoz_serial_keys[PNOZ_SERIAL_KEYS] = {"bitrate", "parity", "stop_bits"};

const struct key pnoz_network_keys[] = {
    {"cycle", KEY_DURATION, NETWORK_FIELD(cycle), .min = CYCLE_MIN, .max = FM_SECONDS(60)},
    {"timeout", KEY_DURATION, NETWORK_FIELD(timeout), .min = FM_MS(50), .max = FM_SECONDS(10),
     .fallback = "500ms"},
    {"bitrate", KEY_RATE, NETWORK_FIELD(line.bit_rate), .min = 1200, .max = 115200,
     .fallback = "19200"},
    {"parity", KEY_CHOICE, NETWORK_FIELD(line.parity), .choices = parities, .fallback = "even"},
    {"stop_bits", KEY_UNSIGNED, NETWORK_FIELD(line.stop_bits), .min = 1, .max = 2, .fallback = "2"},
    {"sim_protocol", KEY_CHOICE, NETWORK_FIELD(sim_protocol), .choices = protocols,
     .fallback = "telegram"},
};

const struct key pnoz_device_keys[] = {
    {"read_only", KEY_BOOL, DEVICE_FIELD(read_only), .fallback = "no"},
    {"mask", KEY_CUSTOM, DEVICE_FIELD(mask), .parse = parse_mask},
    {"watchdog", KEY_CUSTOM, DEVICE_FIELD(watchdog), .parse = parse_watchdog, .fallback = "1s"},
    {"watchdog_log", KEY_BOOL, DEVICE_FIELD(watchdog_log), .fallback = "no"},
    {"delayed_reply", KEY_BOOL, DEVICE_FIELD(delayed_reply), .fallback = "no"},
    {"sim_model", KEY_CHOICE, DEVICE_FIELD(sim_model), .choices = models, .fallback = "b0"},
};

enum pnoz_form pnoz_cyclic_form(const struct pnoz_device_config *config)
{
    if (config->read_only) {
        return PNOZ_READ_LEDS;
    }
    return config->mask.given ? PNOZ_WRITE_READ : PNOZ_IMAGE;
}

static bool is_set(const uint8_t mask[FM_PNOZ_IO_SIZE], unsigned bit)
{
    return bit < VIRTUAL_INPUTS && (mask[bit / 8] >> bit % 8 & 1) != 0;
}

struct pnoz_range pnoz_mask_next_run(const uint8_t mask[FM_PNOZ_IO_SIZE], unsigned from)
{
    struct pnoz_range run = {.first = (uint16_t)from};
    while (run.first < VIRTUAL_INPUTS && !is_set(mask, run.first)) {
        run.first++;
    }
    while (is_set(mask, (unsigned)run.first + run.count)) {
        run.count++;
    }
    return run;
}

fm_time pnoz_transfer_time(const struct pnoz_network_config *config, size_t bytes)
{
    return config->transport == PNOZ_OVER_SERIAL ? serial_transfer_time(&config->line, bytes) : 0;
}

static fm_time exchange_time(const struct pnoz_network_config *config, enum pnoz_form form)
{
    return REPLY_TIME + pnoz_transfer_time(config, pnoz_exchange_size(form));
}

static void refuse_serial_keys(const fm_network *network, const char *transport,
                               struct problems *problems)
{
    for (size_t i = 0; i < COUNT_OF(pnoz_serial_keys); i++) {
        if (settings_given(&network->settings, pnoz_serial_keys[i])) {
            network_problem(problems, network, pnoz_serial_keys[i],
                            "%s is for a serial line, not for %s; remove it", pnoz_serial_keys[i],
                            transport);
        }
    }
}

static void check_tcp(fm_network *network, const char *endpoint, struct problems *problems)
{
    struct pnoz_network_config *config = network->config;
    struct tcp_endpoint parsed;
    struct error error;
    uint16_t port = config->protocol == PNOZ_BY_MODBUS ? PNOZ_MODBUS_PORT : PNOZ_TCP_PORT;
    if (tcp_endpoint_parse(endpoint, port, &parsed, &error) != FM_OK) {
        network_problem(problems, network, "interface", "interface = %s: %s", network->interface,
                        error.message);
    } else if (network->phase == NETWORK_SHUT) { /* an open one keeps its resolved address */
        config->endpoint = parsed;
    }
    refuse_serial_keys(network, "TCP", problems);
}

static void check_interface(fm_network *network, struct problems *problems)
{
    struct pnoz_network_config *config = network->config;
    const char *interface = network->interface;
    config->transport = PNOZ_OVER_VIRTUAL_WIRE;
    config->protocol = config->sim_protocol;
    network->carrier = NULL;
    if (interface == NULL || text_equal(interface, "sim") ||
        text_after(interface, "sim:") != NULL) {
        return;
    }
    const char *modbus = text_after(interface, "modbus:");
    const char *endpoint = modbus != NULL ? modbus : text_after(interface, "tcp:");
    config->protocol = modbus != NULL ? PNOZ_BY_MODBUS : PNOZ_BY_TELEGRAM;
    const char *places = text_after(interface, "device:");
    config->path = text_after(interface, "serial:");
    if (endpoint != NULL) {
        config->transport = PNOZ_OVER_TCP;
        check_tcp(network, endpoint, problems);
    } else if (places != NULL) {
        config->transport = PNOZ_OVER_GATEWAY;
        config->protocol = PNOZ_BY_IMAGE;
        pnoz_check_gateway(network, places, problems);
        refuse_serial_keys(network, "a gateway", problems);
    } else if (config->path != NULL && config->path[0] != '\0') {
        config->transport = PNOZ_OVER_SERIAL;
    } else {
        network_problem(problems, network, "interface",
                        "interface = %s: write tcp:HOST:PORT, serial:PATH or sim; or device:NAME "
                        "for a gateway, or for Modbus/TCP modbus:HOST",
                        interface);
    }
}

/* Over Modbus each run of a mask is a request of its own, and a delayed reply is our own pause. */
static fm_time modbus_extra_time(const fm_network *network)
{
    const struct pnoz_network_config *config = network->config;
    if (config->protocol != PNOZ_BY_MODBUS || network->devices.count == 0) {
        return 0;
    }
    const struct pnoz_device_config *device = ((fm_device *)network->devices.items[0])->config;
    fm_time time = device->delayed_reply ? PNOZ_MODBUS_REPLY_DELAY : 0;
    for (struct pnoz_range run = pnoz_mask_next_run(device->mask.bits, 0); run.count > 0;
         run = pnoz_mask_next_run(device->mask.bits, (unsigned)run.first + run.count)) {
        time += MODBUS_WRITE_TIME;
    }
    return time;
}

static void check_timing(fm_network *network, struct problems *problems)
{
    struct pnoz_network_config *config = network->config;
    if (config->transport == PNOZ_OVER_GATEWAY) {
        config->cycle = settings_given(&network->settings, "cycle") ? config->cycle : CYCLE_MIN;
        network->expected_cycle = config->cycle;
        return;
    }
    fm_time longest = exchange_time(config, PNOZ_IMAGE) + modbus_extra_time(network);
    if (!settings_given(&network->settings, "cycle")) {
        config->cycle = (longest + CYCLE_STEP - 1) / CYCLE_STEP * CYCLE_STEP;
    }
    network->expected_cycle = time_max(config->cycle, longest);
    if (config->timeout <= longest) {
        char needed[DURATION_TEXT_SIZE];
        network_problem(problems, network, "timeout",
                        "one exchange takes %s on this line; set a longer timeout",
                        text_duration(needed, longest));
    }
}

static void check_device(fm_device *device, struct problems *problems)
{
    static const char *const writing_keys[] = {"mask", "watchdog", "watchdog_log", "delayed_reply"};
    const struct pnoz_device_config *config = device->config;
    const fm_network *network = device->network;
    device->input_size = FM_PNOZ_IO_SIZE;
    device->output_size = config->read_only ? 0 : FM_PNOZ_IO_SIZE;
    if (config->read_only) {
        for (size_t i = 0; i < COUNT_OF(writing_keys); i++) {
            if (settings_given(&device->settings, writing_keys[i])) {
                device_problem(problems, device, writing_keys[i],
                               "%s has no effect with read_only = yes; remove one of them",
                               writing_keys[i]);
            }
        }
        return;
    }
    /* A request for service data may come just before a cycle is due. */
    fm_time gap = network->expected_cycle + exchange_time(network->config, PNOZ_READ_LEDS);
    fm_time watchdog = pnoz_watchdog_time(config->watchdog);
    if (network->carrier == NULL && watchdog != 0 && watchdog <= gap) {
        char texts[2][DURATION_TEXT_SIZE];
        device_problem(problems, device, "watchdog",
                       "the watchdog of %s would expire, as writes can be %s apart; set a longer "
                       "watchdog or a shorter cycle",
                       text_duration(texts[0], watchdog), text_duration(texts[1], gap));
    }
}

void pnoz_check(fm_network *network, struct problems *problems)
{
    const struct pnoz_network_config *config = network->config;
    check_interface(network, problems);
    if (!serial_rate_is_standard(config->line.bit_rate)) {
        network_problem(problems, network, "bitrate",
                        "bitrate must be 1200, 2400, 4800, 9600, 19200, 38400, 57600 or 115200");
    }
    check_timing(network, problems);
    for (size_t i = 0; i < network->devices.count; i++) {
        check_device(network->devices.items[i], problems);
    }
}
