/* The verbs that are the same on every network. */
#ifndef FM_TOOLS_VERBS_VERBS_H
#define FM_TOOLS_VERBS_VERBS_H

int demo_command(int argc, char **argv);
int check_command(int argc, char **argv);
int doctor_command(int argc, char **argv);
int run_command(int argc, char **argv);
int watch_command(int argc, char **argv);
int status_command(int argc, char **argv);
int force_command(int argc, char **argv);
int capture_command(int argc, char **argv);
int record_command(int argc, char **argv);
int modbus_command(int argc, char **argv);
int sim_command(int argc, char **argv);
int scan_command(int argc, char **argv);
int get_command(int argc, char **argv);
int set_command(int argc, char **argv);

#endif
