fm_library_sources(custom_link.c master.c receive.c schedule.c search.c silence.c station_table.c)
