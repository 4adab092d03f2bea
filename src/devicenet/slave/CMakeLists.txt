fm_library_sources(connections.c data.c own_slave.c own_slave_keys.c services.c slave.c)
