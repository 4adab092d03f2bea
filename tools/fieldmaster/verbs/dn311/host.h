/* The host's side of an emulator's memory file. A call that returns int returns an exit status. */
#ifndef FM_TOOLS_VERBS_DN311_HOST_H
#define FM_TOOLS_VERBS_DN311_HOST_H

#include <fieldmaster/dn311.h>

#include "support/cli.h"

/* Word addresses, as docs/dn311.md lists them. */
enum {
    DN311_POLL_OUTPUTS = 0x017A,
    DN311_STROBE_OUTPUTS = 0x02F4,
    DN311_BIT_RATE = 0x0302,
    DN311_OWN_ADDRESS = 0x0303,
    DN311_ALLOCATION = 0x0304,
    DN311_STROBE_SILENT = 0x0590,
    DN311_POLL_SILENT = 0x0594,
    DN311_ONLINE_COUNT = 0x05A4,
    DN311_TOTAL_COUNT = 0x05A5,
    DN311_CONFIGURATION = 0x05A6,
    DN311_ERROR_STATE = 0x05C6,
    DN311_BUS_COUNTERS = 0x05C7,
    DN311_SCAN_TIMES = 0x05CF,
    DN311_STATUS = 0x05D5,
    DN311_PANEL = 0x05D6,
    DN311_RESPONSE = 0x0660,
    DN311_RESPONSE_LENGTH = 0x0662,
    DN311_RESPONSE_DATA = 0x0663,
    DN311_REQUEST = 0x0728,
    DN311_RESPONSE_FLAG = 0x07F2,
    DN311_REQUEST_FLAG = 0x07F3,
    DN311_REQUEST_REGISTER = 0x07FF,
};

enum dn311_request {
    DN311_RESET = 0x0011,
    DN311_PARAMETERS = 0x0012,
    DN311_MODE = 0x0013,
    DN311_RAS = 0x0015,
    DN311_TIME = 0x0018,
};

enum {
    DN311_NODE_COUNT = 64,
    DN311_MESSAGE_WORDS = 200,

    /* Bits of the station status, and of a mode request. */
    DN311_DOWN = 0x8000,
    DN311_INITIALISING = 0x4000,
    DN311_STANDBY = 0x2000,
    DN311_RUN = 0x1000,
    DN311_TRANSMIT_ALL = 0x0610, /* BITS, POLL and START */
    DN311_SYNC = 0x0008,
};

struct dn311_host {
    const char *path;
    int fd;
    void *memory;
};

/* Fails unless an emulator is serving the file. On success, close it. */
int dn311_host_open(struct dn311_host *host, const char *path, bool writes);
void dn311_host_close(struct dn311_host *host);

uint16_t dn311_get(const struct dn311_host *host, size_t address);
void dn311_put(const struct dn311_host *host, size_t address, uint16_t word);

/* Makes a request with the handshake of section 4.5. Its response stays in the response area. */
int dn311_request(const struct dn311_host *host, const uint16_t *words, size_t count);

/* Showing what the memory holds: show.c */

enum {
    DN311_PANEL_TEXT_SIZE = 96
};

/* Writes "status 1610H, MS green, NS green, display 00". */
void dn311_describe_panel(char text[DN311_PANEL_TEXT_SIZE], uint16_t status,
                          const fm_dn311_panel *panel);

void dn311_show_status(const struct dn311_host *host, bool json);
void dn311_show_words(const struct dn311_host *host, size_t address, size_t count);

/* These show the response to a RAS request. */
void dn311_show_counters(const struct dn311_host *host);
void dn311_show_history(const struct dn311_host *host);
void dn311_show_nodes(const struct dn311_host *host);

/* The actions: actions.c */

bool dn311_is_action(const char *word);

/* As a verb; argv[1] is the action. */
int dn311_action(int argc, char **argv);

/* Finds the plant's DeviceNet network, the named one or else the only one, and closes the others.
 */
int dn311_choose_network(fm_master *master, const char *plant, const char *name,
                         fm_network **network);

#endif
