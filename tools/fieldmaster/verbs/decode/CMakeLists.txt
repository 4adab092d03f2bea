target_sources(fieldmaster_cli PRIVATE decode_command.c decode_summary.c)
