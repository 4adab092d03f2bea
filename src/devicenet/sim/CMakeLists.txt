fm_library_sources(connections.c data.c dnet64.c services.c slave.c supervisor.c)
