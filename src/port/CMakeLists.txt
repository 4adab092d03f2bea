fm_library_sources(arrival.c capture_file.c claim.c fork.c loop.c netif.c port.c timer.c)
fm_add_subdirectories(can ethernet stream udp)
