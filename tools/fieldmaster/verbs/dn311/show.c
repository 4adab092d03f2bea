/* What the memory holds, for people. Words are hexadecimal with an H, as in the manual. */
#include <stdio.h>

#include "verbs/dn311/host.h"

enum {
    WORDS_PER_LINE = 8,
    HISTORY_ENTRY_WORDS = 8,
    RAS_COUNTERS = 100,
    KIND_STROBE = 1,
    KIND_POLL = 2,
    FIELD_SIZE = 24,
};

/* A code and its name. */
struct name {
    unsigned code;
    const char *text;
};

#define NAME_IN(names, code) find_name(names, COUNT_OF(names), code)

static const char *find_name(const struct name *names, size_t count, unsigned code)
{
    for (size_t i = 0; i < count; i++) {
        if (names[i].code == code) {
            return names[i].text;
        }
    }
    return "-";
}

static const struct name lamps[] = {
    {FM_DN311_LAMP_OFF, "off"},
    {FM_DN311_LAMP_GREEN, "green"},
    {FM_DN311_LAMP_GREEN_FLASHING, "flashing green"},
    {FM_DN311_LAMP_RED, "red"},
    {FM_DN311_LAMP_RED_FLASHING, "flashing red"},
};

static const struct name status_bits[] = {
    {FM_DN311_STATION_DOWN, "DOWN"},        {FM_DN311_STATION_INITIALISING, "INZ"},
    {FM_DN311_STATION_STANDBY, "STBY"},     {FM_DN311_STATION_RUN, "RUN"},
    {FM_DN311_STATION_STROBE, "BITS"},      {FM_DN311_STATION_POLL, "POLL"},
    {FM_DN311_STATION_NO_SLAVES, "NCOIN"},  {FM_DN311_STATION_SLAVE_SILENT, "TXERR"},
    {FM_DN311_STATION_START, "START"},      {FM_DN311_STATION_SYNC, "SYNC"},
    {FM_DN311_STATION_BUS_OFF, "BUSOFF"},   {FM_DN311_STATION_DUPLICATE, "DPADR"},
    {FM_DN311_STATION_NO_POWER, "NOPOWER"},
};

static const struct name error_states[] = {
    {0, "not started"}, {1, "error-active"}, {2, "error-passive"}, {3, "bus-off"}, {4, "overrun"}};
static const struct name bit_rates[] = {{1, "500k"}, {2, "250k"}, {3, "125k"}};
static const struct name scan_kinds[] = {
    {KIND_STROBE, "strobe"}, {KIND_POLL, "poll"}, {KIND_STROBE | KIND_POLL, "both"}};

/* The three kinds of data, by their place in a slave's part of the allocation table. */
static const struct area {
    const char *key;
    unsigned entry;
    unsigned base;
} areas[] = {
    {"strobe_inputs", 0, 0}, {"poll_inputs", 2, 0}, {"poll_outputs", 6, FM_DN311_AT_POLL_OUTPUTS}};

static const char *describe_digits(char digits[FIELD_SIZE], const fm_dn311_panel *panel)
{
    if (panel->display == FM_DN311_DISPLAY_OFF) {
        return "off";
    }
    if (panel->display == FM_DN311_DISPLAY_CODE) {
        snprintf(digits, FIELD_SIZE, "%02X/%02u", panel->code, panel->address);
    } else {
        snprintf(digits, FIELD_SIZE, "%02u", panel->address);
    }
    return digits;
}

void dn311_describe_panel(char text[DN311_PANEL_TEXT_SIZE], uint16_t status,
                          const fm_dn311_panel *panel)
{
    char digits[FIELD_SIZE];
    snprintf(text, DN311_PANEL_TEXT_SIZE, "status %04XH, MS %s, NS %s, display %s", status,
             NAME_IN(lamps, panel->ms), NAME_IN(lamps, panel->ns), describe_digits(digits, panel));
}

static fm_dn311_panel read_panel(const struct dn311_host *host)
{
    return (fm_dn311_panel){sizeof(fm_dn311_panel),
                            (fm_dn311_lamp)dn311_get(host, FM_DN311_AT_PANEL),
                            (fm_dn311_lamp)dn311_get(host, FM_DN311_AT_PANEL + 1),
                            (fm_dn311_display)dn311_get(host, FM_DN311_AT_PANEL + 2),
                            dn311_get(host, FM_DN311_AT_PANEL + 3),
                            dn311_get(host, FM_DN311_AT_PANEL + 4)};
}

/* From a table with a byte for each node. */
static unsigned node_byte(const struct dn311_host *host, size_t table, unsigned node)
{
    return (unsigned)dn311_get(host, table + node / 2) >> node % 2 * 8 & UINT8_MAX;
}

static bool is_silent(const struct dn311_host *host, unsigned node)
{
    unsigned bits = dn311_get(host, FM_DN311_AT_STROBE_SILENT + node / 16) |
                    dn311_get(host, FM_DN311_AT_POLL_SILENT + node / 16);
    return (bits >> node % 16 & 1) != 0;
}

/* Gives the size in bytes, and the word address. */
static unsigned locate(const struct dn311_host *host, unsigned node, const struct area *area,
                       unsigned *address)
{
    size_t entry = FM_DN311_AT_ALLOCATION + node * FM_DN311_ALLOCATION_WORDS + area->entry;
    *address = area->base + dn311_get(host, entry) / 2U;
    return dn311_get(host, entry + 1);
}

static void print_slave(const struct dn311_host *host, unsigned node, unsigned kinds)
{
    cli_print("%4u  %-6s  %-6s", node, NAME_IN(scan_kinds, kinds),
              is_silent(host, node) ? "yes" : "no");
    for (size_t i = 0; i < COUNT_OF(areas); i++) {
        char field[FIELD_SIZE] = "-";
        unsigned address = 0;
        unsigned size = locate(host, node, &areas[i], &address);
        if (size > 0) {
            snprintf(field, sizeof field, "%04XH, %u B", address, size);
        }
        cli_print("  %-12s", field);
    }
    if (kinds & KIND_STROBE) {
        cli_print("  %04XH bit %u\n", FM_DN311_AT_STROBE_OUTPUTS + node / 16, node % 16);
    } else {
        cli_print("  -\n");
    }
}

static json_t *slave_as_json(const struct dn311_host *host, unsigned node, unsigned kinds)
{
    json_t *slave = json_pack("{si ss sb}", "address", (int)node, "scan",
                              NAME_IN(scan_kinds, kinds), "silent", is_silent(host, node));
    for (size_t i = 0; i < COUNT_OF(areas); i++) {
        unsigned address = 0;
        unsigned size = locate(host, node, &areas[i], &address);
        cli_json_set(&slave, areas[i].key,
                     size > 0 ? json_pack("{si si}", "word", (int)address, "bytes", (int)size)
                              : json_null());
    }
    return slave;
}

/* Words of the RAS area that are plain numbers. */
static const struct name figures[] = {
    {FM_DN311_AT_OWN_ADDRESS, "address"},
    {FM_DN311_AT_TOTAL_COUNT, "slaves_registered"},
    {FM_DN311_AT_ONLINE_COUNT, "slaves_online"},
    {FM_DN311_AT_ERROR_COUNTERS, "frames_sent"},
    {FM_DN311_AT_ERROR_COUNTERS + 1, "frames_received"},
    {FM_DN311_AT_ERROR_COUNTERS + 2, "error_actives"},
    {FM_DN311_AT_ERROR_COUNTERS + 3, "error_passives"},
    {FM_DN311_AT_ERROR_COUNTERS + 4, "bus_offs"},
    {FM_DN311_AT_ERROR_COUNTERS + 5, "overruns"},
    {FM_DN311_AT_SCAN_TIME, "scan_ms"},
    {FM_DN311_AT_SCAN_TIME + 1, "async_scan_min_ms"},
    {FM_DN311_AT_SCAN_TIME + 2, "async_scan_max_ms"},
    {FM_DN311_AT_SCAN_TIME + 3, "sync_scan_min_ms"},
    {FM_DN311_AT_SCAN_TIME + 4, "sync_scan_max_ms"},
};

static json_t *status_as_json(const struct dn311_host *host, const fm_dn311_panel *panel)
{
    char digits[FIELD_SIZE];
    json_t *object = json_pack("{si ss ss ss ss ss}", "status", dn311_get(host, FM_DN311_AT_STATUS),
                               "ms", NAME_IN(lamps, panel->ms), "ns", NAME_IN(lamps, panel->ns),
                               "display", describe_digits(digits, panel), "bitrate",
                               NAME_IN(bit_rates, dn311_get(host, FM_DN311_AT_BIT_RATE)), "bus",
                               NAME_IN(error_states, dn311_get(host, FM_DN311_AT_ERROR_STATE)));
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        cli_json_set(&object, figures[i].text, json_integer(dn311_get(host, figures[i].code)));
    }
    json_t *slaves = json_array();
    for (unsigned node = 0; node < FM_DN311_NODES; node++) {
        unsigned kinds = node_byte(host, FM_DN311_AT_CONFIGURATION, node);
        if (kinds != 0) {
            cli_json_append(&slaves, slave_as_json(host, node, kinds));
        }
    }
    cli_json_set(&object, "slaves", slaves);
    return object;
}

static void print_status(const struct dn311_host *host, const fm_dn311_panel *panel)
{
    uint16_t status = dn311_get(host, FM_DN311_AT_STATUS);
    char text[DN311_PANEL_TEXT_SIZE];
    dn311_describe_panel(text, status, panel);
    cli_print("%s\n%04XH  %-18s", text, FM_DN311_AT_STATUS, "status");
    for (size_t i = 0; i < COUNT_OF(status_bits); i++) {
        if (status & status_bits[i].code) {
            cli_print(" %s", status_bits[i].text);
        }
    }
    cli_print("\n%04XH  %-18s %s\n", FM_DN311_AT_BIT_RATE, "bitrate",
              NAME_IN(bit_rates, dn311_get(host, FM_DN311_AT_BIT_RATE)));
    cli_print("%04XH  %-18s %s\n", FM_DN311_AT_ERROR_STATE, "bus",
              NAME_IN(error_states, dn311_get(host, FM_DN311_AT_ERROR_STATE)));
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        cli_print("%04XH  %-18s %u\n", figures[i].code, figures[i].text,
                  dn311_get(host, figures[i].code));
    }
    cli_print("\nNODE  SCAN    SILENT  STROBE IN     POLL IN       POLL OUT      STROBE OUT\n");
    for (unsigned node = 0; node < FM_DN311_NODES; node++) {
        unsigned kinds = node_byte(host, FM_DN311_AT_CONFIGURATION, node);
        if (kinds != 0) {
            print_slave(host, node, kinds);
        }
    }
    if (!(status & FM_DN311_STATION_RUN)) {
        cli_print("\nThe slaves' addresses are laid out afresh at the next run request.\n");
    }
}

void dn311_show_status(const struct dn311_host *host, bool json)
{
    fm_dn311_panel panel = read_panel(host);
    if (json) {
        cli_print_json(status_as_json(host, &panel));
    } else {
        print_status(host, &panel);
    }
}

void dn311_show_words(const struct dn311_host *host, size_t address, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (i % WORDS_PER_LINE == 0) {
            cli_print("%04zXH:", address + i);
        }
        bool ends_line = i % WORDS_PER_LINE == WORDS_PER_LINE - 1 || i == count - 1;
        cli_print(" %04XH%s", dn311_get(host, address + i), ends_line ? "\n" : "");
    }
}

void dn311_show_counters(const struct dn311_host *host)
{
    static const struct name names[] = {
        {2, "host interrupts"},
        {3, "request interrupts"},
        {7, "requests taken"},
        {11, "reset requests"},
        {12, "reset responses"},
        {13, "parameter requests"},
        {14, "parameter responses"},
        {15, "mode requests"},
        {16, "mode responses"},
        {17, "RAS requests"},
        {18, "RAS responses"},
        {19, "time requests"},
        {20, "time responses"},
        {23, "strobe scans asked for"},
        {24, "strobe scans completed"},
        {25, "poll scans asked for"},
        {26, "poll scans completed"},
        {29, "unknown requests"},
        {30, "last unknown request code"},
        {31, "good responses"},
        {32, "error responses"},
        {40, "down code"},
        {42, "responses not taken in 2 s"},
        {44, "store errors"},
        {45, "slaves in use"},
        {46, "slaves stored"},
        {47, "strobe waits run out"},
        {48, "overruns"},
        {49, "times error-active"},
        {50, "times error-passive"},
        {51, "bus-offs"},
        {52, "send interrupts"},
        {53, "invalid identifiers"},
        {55, "explicit request timeouts"},
        {56, "I/O connection timeouts"},
        {58, "wrong vendors"},
        {59, "wrong device types"},
        {60, "wrong product codes"},
        {61, "wrong output sizes"},
        {63, "wrong input sizes"},
        {65, "fragments of a wrong type"},
        {66, "middle fragments miscounted"},
        {67, "last fragments miscounted"},
        {68, "responses too long"},
        {69, "responses of a wrong length"},
        {70, "poll waits run out"},
        {72, "frames sent"},
    };
    cli_print("RAS_CNT  VALUE  MEANING\n");
    for (unsigned i = 0; i < RAS_COUNTERS; i++) {
        uint16_t value = dn311_get(host, DN311_RESPONSE_DATA + i);
        if (value != 0) {
            cli_print("%7u  %5u  %s\n", i, value, NAME_IN(names, i));
        }
    }
}

void dn311_show_history(const struct dn311_host *host)
{
    static const struct name names[] = {
        {0x0001, "down"},
        {0x0002, "started or halted"},
        {0x0003, "status changed"},
        {0x0005, "scan list read"},
        {0x0100, "request refused"},
        {0x0111, "reset"},
        {0x0112, "wrong parameter"},
        {0x0113, "wrong mode request"},
        {0x0118, "time request"},
        {0x0401, "wrong vendor"},
        {0x0402, "wrong device type"},
        {0x0403, "wrong product code"},
        {0x0404, "wrong output size"},
        {0x0405, "wrong input size"},
        {0x0406, "own address seen"},
        {0x0407, "address check failed"},
        {0x0408, "strobe dropped"},
        {0x0409, "poll dropped"},
        {0xFFFF, "system down"},
    };
    size_t length = dn311_get(host, DN311_RESPONSE_LENGTH);
    for (size_t at = 0; at + HISTORY_ENTRY_WORDS <= length && at < FM_DN311_MESSAGE_WORDS;
         at += HISTORY_ENTRY_WORDS) {
        unsigned entry[HISTORY_ENTRY_WORDS];
        for (size_t i = 0; i < HISTORY_ENTRY_WORDS; i++) {
            entry[i] = dn311_get(host, DN311_RESPONSE_DATA + at + i);
        }
        cli_print("%02X-%02X-%02X %02X:%02X:%02X  %04XH  %04XH %04XH %04XH %04XH  %s\n",
                  entry[5] & UINT8_MAX, entry[5] >> 8, entry[6] & UINT8_MAX, entry[6] >> 8,
                  entry[7] & UINT8_MAX, entry[7] >> 8, entry[0], entry[1], entry[2], entry[3],
                  entry[4], NAME_IN(names, entry[0]));
    }
}

void dn311_show_nodes(const struct dn311_host *host)
{
    static const struct name conditions[] = {
        {0, "normal"},
        {1, "not ready"},
        {2, "no traffic"},
        {3, "communication error"},
        {4, "differs from list"},
        {5, "network error"},
        {6, "no network power"},
        {9, "bus-off"},
        {10, "duplicate address"},
    };
    static const struct name codes[] = {
        {70, "duplicate address"}, {72, "no contact"},       {73, "wrong identity"},
        {75, "no slaves"},         {76, "timed out"},        {77, "wrong size"},
        {78, "cannot start"},      {79, "cannot send"},      {80, "port idle"},
        {81, "port fault"},        {82, "fragment error"},   {83, "refused"},
        {84, "connecting"},        {85, "receive overflow"}, {91, "bus-off"},
        {92, "no network power"},
    };
    cli_print("NODE  CONDITION            CODE\n");
    for (unsigned node = 0; node < FM_DN311_NODES; node++) {
        unsigned code = node_byte(host, DN311_RESPONSE_DATA + FM_DN311_NODES / 2, node);
        if (node == dn311_get(host, FM_DN311_AT_OWN_ADDRESS) ||
            node_byte(host, FM_DN311_AT_CONFIGURATION, node) != 0) {
            cli_print("%4u  %-19s  %2u %s\n", node,
                      NAME_IN(conditions, node_byte(host, DN311_RESPONSE_DATA, node)), code,
                      NAME_IN(codes, code));
        }
    }
}
