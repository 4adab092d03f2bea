fm_library_sources(address.c server.c)
