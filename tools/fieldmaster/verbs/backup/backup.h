#ifndef FM_TOOLS_VERBS_BACKUP_BACKUP_H
#define FM_TOOLS_VERBS_BACKUP_BACKUP_H

int backup_command(int argc, char **argv);
int compare_command(int argc, char **argv);
int restore_command(int argc, char **argv);

#endif
