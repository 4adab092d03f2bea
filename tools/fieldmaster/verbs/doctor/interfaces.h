/* What the checks of the kinds of interface share. */
#ifndef FM_TOOLS_VERBS_DOCTOR_INTERFACES_H
#define FM_TOOLS_VERBS_DOCTOR_INTERFACES_H

#include <ifaddrs.h>

#include "verbs/doctor/doctor.h"

struct link {
    const char *name;
    unsigned short hardware_type;
    bool up;
    bool carrier;
    bool no_arp;
    int queue_length;
};

/* Fills in the link that has link->name. False, with a finding, if there is none of that kind. */
bool doctor_find_link(struct doctor *doctor, struct link *link, bool can);
void doctor_check_up(struct doctor *doctor, const struct link *link);

bool doctor_is_ipv4_of(const struct ifaddrs *address, const struct link *link);

/* As doctor_remedy(), for an assignment such as "rp_filter=2" under net/FAMILY/conf/INTERFACE. */
void doctor_remedy_sysctl(struct doctor *doctor, const char *family, const char *interface,
                          const char *assignment);

void doctor_check_flnet(struct doctor *doctor, struct link *link,
                        const struct plant_network *network);
void doctor_check_can(struct doctor *doctor, struct link *link,
                      const struct plant_network *network);

#endif
