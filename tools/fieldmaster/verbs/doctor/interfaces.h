/* What the checks of the kinds of interface share. */
#ifndef FM_TOOLS_VERBS_DOCTOR_INTERFACES_H
#define FM_TOOLS_VERBS_DOCTOR_INTERFACES_H

#include "verbs/doctor/doctor.h"

struct link {
    const char *name;
    unsigned short hardware_type;
    bool up;
    bool carrier;
    int queue_length;
};

/* Fills in the link that has link->name. False, with a finding, if there is none of that kind. */
bool doctor_find_link(struct doctor *doctor, struct link *link, bool can);
void doctor_check_up(struct doctor *doctor, const struct link *link);

void doctor_check_can(struct doctor *doctor, struct link *link,
                      const struct plant_network *network);

#endif
