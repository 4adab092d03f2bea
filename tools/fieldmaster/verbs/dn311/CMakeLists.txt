target_sources(fieldmaster_cli PRIVATE dn311_command.c)
