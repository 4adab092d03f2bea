fm_library_sources(image.c message.c modbus.c records.c registers.c tables.c telegram.c)
