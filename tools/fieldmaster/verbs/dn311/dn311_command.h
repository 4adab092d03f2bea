#ifndef FM_TOOLS_VERBS_DN311_DN311_COMMAND_H
#define FM_TOOLS_VERBS_DN311_DN311_COMMAND_H

int dn311_command(int argc, char **argv);

#endif
