fm_library_sources(decimal.c plant.c recode.c sections.c signal_info.c signal_list.c signal_save.c
                   table.c)
