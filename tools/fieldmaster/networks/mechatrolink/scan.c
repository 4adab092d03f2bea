#include "networks/mechatrolink/scan.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <fieldmaster/mechatrolink.h>

#include "support/cli.h"

#define START_LIMIT FM_SECONDS(3)
#define DEFAULT_DURATION FM_SECONDS(60)

enum {
    FIRST_ADDRESS = 0x03,
    LAST_ADDRESS = 0xEF,
    MAX_STATIONS = 512, /* that are asked, extended addresses included */
    ASKED_AT_ONCE = 32,

    ID_EXTENDED_ADDRESSES = 0x05,
    ID_NAME = 0x80,
    ID_WORD_SIZE = 4,
    ID_NAME_SIZE = 32,
};

struct station {
    struct scan *scan;
    unsigned node;
    fm_status status; /* FM_ERR_NO_RESPONSE if there is nobody */
    fm_mechatrolink_info info;
    char name[ID_NAME_SIZE + 1];
    char message[256];
};

struct scan {
    fm_network *network;
    bool follows_extensions;
    size_t count;
    size_t asked;
    size_t answered;
    size_t found;
    struct station stations[MAX_STATIONS];
};

static unsigned address_of(const struct station *station)
{
    return station->node & 0xFF;
}

static unsigned extension_of(const struct station *station)
{
    return station->node >> 8;
}

/* Asking. */

static void add_station(struct scan *scan, unsigned node)
{
    if (scan->count < MAX_STATIONS) {
        scan->stations[scan->count++] = (struct station){.scan = scan, .node = node};
    }
}

static void conclude(struct station *station, fm_status status, const char *message)
{
    station->status = status;
    snprintf(station->message, sizeof station->message, "%s", message);
    station->scan->answered++;
    station->scan->found += status != FM_ERR_NO_RESPONSE;
}

static void ask(struct station *station, uint8_t code, size_t length, fm_reply_fn callback)
{
    fm_network *network = station->scan->network;
    fm_status status = fm_mechatrolink_read_id(network, station->node, code, length, FM_SECONDS(30),
                                               callback, station, NULL);
    if (status != FM_OK) {
        conclude(station, status, fm_master_error(fm_network_master(network)));
    }
}

static void on_name(const fm_reply *reply, void *user)
{
    struct station *station = user;
    for (size_t i = 0; i < reply->length && reply->data[i] != 0; i++) {
        station->name[i] =
            reply->data[i] >= ' ' && reply->data[i] <= '~' ? (char)reply->data[i] : '?';
    }
    conclude(station, FM_OK, "");
}

/* A station that is connected has been identified, whether or not it has this item. */
static void on_extensions(const fm_reply *reply, void *user)
{
    struct station *station = user;
    station->info.size = sizeof station->info;
    if (reply->status == FM_ERR_CANCELLED ||
        fm_mechatrolink_get_info(reply->network, station->node, &station->info) != FM_OK ||
        station->info.phase < 2 || reply->status == FM_ERR_NO_RESPONSE) {
        conclude(station, reply->status, reply->message);
        return;
    }
    int64_t count = 0;
    (void)fm_get_int(reply->data, reply->length, 0, FM_U32, &count);
    if (station->scan->follows_extensions && extension_of(station) == 0 && count <= UINT8_MAX + 1) {
        for (unsigned extension = 1; extension < count; extension++) {
            add_station(station->scan, FM_MECHATROLINK_STATION(station->node, extension));
        }
    }
    ask(station, ID_NAME, ID_NAME_SIZE, on_name);
}

static bool ask_more(void *user)
{
    struct scan *scan = user;
    while (scan->asked < scan->count && scan->asked - scan->answered < ASKED_AT_ONCE) {
        ask(&scan->stations[scan->asked++], ID_EXTENDED_ADDRESSES, ID_WORD_SIZE, on_extensions);
    }
    if (scan->follows_extensions) {
        cli_progress("scanning %s: %zu of %zu addresses, %zu found", fm_network_name(scan->network),
                     scan->answered, scan->count, scan->found);
    }
    return scan->answered == scan->count;
}

int mechatrolink_start(const struct target *target)
{
    int status = cli_start(target->master);
    return status == CLI_OK ? cli_await_network(target->network, START_LIMIT) : status;
}

static int by_address(const void *left, const void *right)
{
    const struct station *a = left;
    const struct station *b = right;
    return address_of(a) != address_of(b) ? (int)address_of(a) - (int)address_of(b)
                                          : (int)extension_of(a) - (int)extension_of(b);
}

static int ask_all(const struct target *target, struct scan *scan)
{
    int status = mechatrolink_start(target);
    if (status != CLI_OK) {
        return status;
    }
    fm_time duration = target->duration != 0 ? target->duration : DEFAULT_DURATION;
    enum cli_outcome outcome = cli_run(target->master, duration, ask_more, scan);
    cli_progress_end();
    if (outcome != CLI_DONE) {
        /* The open requests point into the scan. */
        fm_master_stop(target->master);
        (void)fm_master_run_for(target->master, START_LIMIT);
        return cli_error(CLI_FAILED, "%s: the scan was %s", fm_network_name(target->network),
                         outcome == CLI_TIMED_OUT ? "not finished in time; raise --duration"
                                                  : "interrupted");
    }
    qsort(scan->stations, scan->count, sizeof scan->stations[0], by_address);
    return CLI_OK;
}

/* Printing. */

static const char *profile_text(char text[8], unsigned profile)
{
    if (profile == FM_MECHATROLINK_PROFILE_IO || profile == FM_MECHATROLINK_PROFILE_SERVO) {
        return profile == FM_MECHATROLINK_PROFILE_IO ? "io" : "servo";
    }
    snprintf(text, 8, "0x%02X", profile & 0xFF);
    return text;
}

static void print_json(const struct station *station)
{
    const fm_mechatrolink_info *info = &station->info;
    char profile[8];
    json_t *object = json_pack(
        "{s:o,s:i,s:i,s:o}", "network", cli_json_text(fm_network_name(station->scan->network)),
        "address", (int)address_of(station), "extended_address", (int)extension_of(station),
        "error", cli_json_error(station->status, station->message));
    if (station->status == FM_OK) {
        json_object_update_new(
            object,
            json_pack("{s:s,s:i,s:I,s:I,s:I,s:s,s:I,s:I,s:b}", "profile",
                      profile_text(profile, info->profile), "bytes", (int)info->bytes, "vendor",
                      (json_int_t)info->vendor, "device_code", (json_int_t)info->device_code,
                      "device_version", (json_int_t)info->device_version, "name", station->name,
                      "min_cycle_ns", (json_int_t)info->min_cycle, "max_cycle_ns",
                      (json_int_t)info->max_cycle, "device_alarm", info->device_alarm));
    }
    cli_print_json(object);
}

static void print_row(const struct station *station)
{
    const fm_mechatrolink_info *info = &station->info;
    char profile[8];
    char times[2][CLI_TIME_SIZE];
    char cycles[2 * CLI_TIME_SIZE + 1] = "?";
    if (station->status != FM_OK) {
        cli_print("0x%02X %-3u  %s\n", address_of(station), extension_of(station),
                  station->message);
        return;
    }
    if (info->max_cycle != 0) {
        snprintf(cycles, sizeof cycles, "%s-%s", cli_time(times[0], info->min_cycle),
                 cli_time(times[1], info->max_cycle));
    }
    cli_print("0x%02X %-3u  %-7s  %-5u  %08X  %08X  %08X  %-12s  %s%s\n", address_of(station),
              extension_of(station), profile_text(profile, info->profile), info->bytes,
              info->vendor, info->device_code, info->device_version, cycles, station->name,
              info->device_alarm ? " (in alarm)" : "");
}

/* The network's own cycle if it suits, or else the shortest power of two that does. */
static fm_time choose_cycle(const struct scan *scan)
{
    fm_time shortest = 0;
    fm_time longest = FM_MS(64);
    fm_time round_trips = 0;
    for (size_t i = 0; i < scan->count; i++) {
        const fm_mechatrolink_info *info = &scan->stations[i].info;
        if (scan->stations[i].status == FM_OK) {
            round_trips += info->round_trip;
            shortest = info->min_cycle > shortest ? info->min_cycle : shortest;
            longest = info->max_cycle != 0 && info->max_cycle < longest ? info->max_cycle : longest;
        }
    }
    shortest = 2 * round_trips > shortest ? 2 * round_trips : shortest;
    fm_time cycle = fm_network_expected_cycle(scan->network);
    if (cycle < shortest || cycle > longest) {
        for (cycle = FM_US(125); cycle < shortest && 2 * cycle <= longest;) {
            cycle *= 2;
        }
    }
    return cycle;
}

static void print_section(const struct station *station)
{
    const char *network = fm_network_name(station->scan->network);
    const fm_mechatrolink_info *info = &station->info;
    char profile[8];
    if (station->status != FM_OK) {
        cli_print("\n; %s\n", station->message);
        return;
    }
    cli_print("\n%s%s%s[device %.30s_%02x", station->name[0] != '\0' ? "; " : "", station->name,
              station->name[0] != '\0' ? "\n" : "", network, address_of(station));
    if (extension_of(station) != 0) {
        cli_print("_%u", extension_of(station));
    }
    cli_print("]\nnetwork = %s\naddress = 0x%02X\n", network, address_of(station));
    if (extension_of(station) != 0) {
        cli_print("extended_address = %u\n", extension_of(station));
    }
    cli_print("profile = %s\nbytes = %u\nvendor = 0x%08X\ndevice_code = 0x%08X\n",
              profile_text(profile, info->profile), info->bytes, info->vendor, info->device_code);
    if (info->profile == FM_MECHATROLINK_PROFILE_IO) {
        cli_print("; A station does not tell how many of its %u data bytes are in use.\n"
                  "inputs = 4\noutputs = 4\n",
                  info->bytes - 4);
    }
}

static void print_stations(const struct target *target, const struct scan *scan)
{
    if (target->as_plant) {
        cli_print("[network %s]\ntype = mechatrolink\ninterface = %s\ncycle = %ldus\n",
                  fm_network_name(target->network), fm_network_get(target->network, "interface"),
                  (long)(choose_cycle(scan) / FM_US(1)));
    } else if (!target->json && scan->found > 0) {
        cli_print("ADDR EXT  PROFILE  BYTES  VENDOR    DEVICE    VERSION   CYCLES        NAME\n");
    }
    for (size_t i = 0; i < scan->count; i++) {
        const struct station *station = &scan->stations[i];
        if (station->status != FM_ERR_NO_RESPONSE) {
            (target->as_plant ? print_section : target->json ? print_json : print_row)(station);
        }
    }
}

/* Asks only one station, or with 0 all of them. */
static int survey(const struct target *target, unsigned only)
{
    struct scan *scan = calloc(1, sizeof *scan);
    if (scan == NULL) {
        return cli_fail(FM_ERR_NO_MEMORY, "out of memory");
    }
    scan->network = target->network;
    scan->follows_extensions = only == 0;
    add_station(scan, only != 0 ? only : FIRST_ADDRESS);
    for (unsigned address = FIRST_ADDRESS + 1; only == 0 && address <= LAST_ADDRESS; address++) {
        add_station(scan, address);
    }
    int status = ask_all(target, scan);
    if (status == CLI_OK && only != 0 && scan->stations[0].status != FM_OK) {
        status = cli_fail(scan->stations[0].status, scan->stations[0].message);
    } else if (status == CLI_OK) {
        print_stations(target, scan);
    }
    if (status == CLI_OK && scan->found == 0) {
        cli_warn("%s: no station answered. Real stations may never hear an ordinary network card; "
                 "see docs/mechatrolink.md",
                 fm_network_name(target->network));
    }
    free(scan);
    return status;
}

int mechatrolink_scan(const struct target *target)
{
    return survey(target, 0);
}

int mechatrolink_identify(const struct target *target, unsigned station)
{
    return survey(target, station);
}
