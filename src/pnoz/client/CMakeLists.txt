fm_library_sources(client.c cyclic.c gateway.c line.c modbus_protocol.c service.c telegram_protocol.c)
