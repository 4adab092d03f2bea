target_sources(fieldmaster_cli PRIVATE eds_command.c eds_file.c eds_json.c)
