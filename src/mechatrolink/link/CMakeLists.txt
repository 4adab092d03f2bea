fm_library_sources(custom_link.c master.c roster.c schedule.c search.c)
