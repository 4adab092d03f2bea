fm_library_sources(decoder.c modbus.c telegrams.c)
