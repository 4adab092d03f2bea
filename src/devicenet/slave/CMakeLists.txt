fm_library_sources(connections.c data.c services.c slave.c)
