fm_library_sources(client.c cyclic.c line.c service.c)
