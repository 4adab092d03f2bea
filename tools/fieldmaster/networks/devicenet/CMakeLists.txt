target_sources(fieldmaster_cli PRIVATE attribute.c commission.c link_settings.c node.c parameter.c
               scan.c survey.c)
