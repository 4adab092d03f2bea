fm_library_sources(dnet64.c supervisor.c)
