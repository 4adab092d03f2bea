fm_library_sources(ethernet.c packet_ring.c)
