fm_library_sources(client.c cyclic.c line.c service.c telegram_protocol.c)
