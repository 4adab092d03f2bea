fm_library_sources(can_port.c controller.c socket.c)
