/* The host's side of an emulator's memory file. A call that returns int returns an exit status. */
#ifndef FM_TOOLS_VERBS_DN311_HOST_H
#define FM_TOOLS_VERBS_DN311_HOST_H

#include <fieldmaster/dn311.h>

#include "support/cli.h"

enum {
    DN311_RESPONSE_LENGTH = FM_DN311_AT_RESPONSE + 2,
    DN311_RESPONSE_DATA = FM_DN311_AT_RESPONSE + 3,
    DN311_TRANSMIT_ALL = FM_DN311_STATION_STROBE | FM_DN311_STATION_POLL | FM_DN311_STATION_START,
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
