fm_library_sources(can_port.c condition.c controller.c socket.c)
