fm_library_sources(attribute.c discovery.c eds_files.c instrument_report.c item.c item_info.c
                   items.c node_report.c node_settings.c parameter.c service.c)
