target_sources(fieldmaster_cli PRIVATE actions.c dn311_command.c host.c show.c)
