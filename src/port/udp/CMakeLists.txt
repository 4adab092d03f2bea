fm_library_sources(address.c address_table.c udp.c)
