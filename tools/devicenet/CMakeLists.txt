target_sources(fieldmaster_cli PRIVATE attribute.c commission.c eds_command.c eds_file.c eds_json.c
               link_settings.c node.c parameter.c scan.c survey.c)
