/* Kernel network interfaces, with messages that say how to mend them. */
#ifndef FM_PORT_NETIF_H
#define FM_PORT_NETIF_H

#include "util/text.h"

enum {
    NETIF_WORD_SIZE = 128
};

struct netif {
    unsigned index;
    unsigned hardware_type; /* ARPHRD_* */
    bool up;                /* administratively */
    bool running;           /* up, with a carrier */
    bool loopback;
};

/*
 * Fails with FM_ERR_NO_INTERFACE, naming the commands that list interfaces and create this one. It
 * never waits, so ask it before anything else that takes the name.
 */
fm_status netif_query(const char *name, const char *create_command, struct netif *netif,
                      struct error *error);

/* The name as one word for a shell, for a command in a message. Returns it or word. */
const char *netif_quote(char word[NETIF_WORD_SIZE], const char *name);

/* Fails with FM_ERR_LINK_DOWN unless the interface is up. */
fm_status netif_require_up(const char *name, const struct netif *netif, struct error *error);

/*
 * Explains errno after a failed action such as "open a raw socket". A lack of privilege gives
 * FM_ERR_PERMISSION and the setcap command for the capability, such as "cap_net_raw".
 */
fm_status netif_failure(const char *name, const char *action, const char *capability, int number,
                        struct error *error);

/*
 * A non-blocking netlink socket that becomes readable when any interface or address changes, or -1
 * with errno set. After netif_monitor_drain() returns true, query the interface again.
 */
int netif_monitor_open(void);
bool netif_monitor_drain(int fd);

#endif
