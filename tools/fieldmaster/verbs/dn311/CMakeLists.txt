target_sources(fieldmaster_cli PRIVATE actions.c dn311_command.c host.c registers.c show.c)
