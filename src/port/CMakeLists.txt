fm_library_sources(capture_file.c fork.c loop.c netif.c port.c timer.c)
fm_add_subdirectories(can ethernet stream udp)
