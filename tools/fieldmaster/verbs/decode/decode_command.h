#ifndef FM_TOOLS_VERBS_DECODE_DECODE_COMMAND_H
#define FM_TOOLS_VERBS_DECODE_DECODE_COMMAND_H

int decode_command(int argc, char **argv);

#endif
