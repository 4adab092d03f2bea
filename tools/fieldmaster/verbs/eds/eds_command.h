/* fieldmaster eds FILE [--json] */
#ifndef FM_TOOLS_VERBS_EDS_EDS_COMMAND_H
#define FM_TOOLS_VERBS_EDS_EDS_COMMAND_H

int eds_command(int argc, char **argv);

#endif
