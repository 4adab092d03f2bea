fm_library_sources(address.c udp.c)
