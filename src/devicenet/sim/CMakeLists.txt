fm_library_sources(dnet64.c instrument.c plain.c slave.c supervisor.c)
