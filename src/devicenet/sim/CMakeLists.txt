fm_library_sources(dnet64.c plain.c slave.c supervisor.c)
