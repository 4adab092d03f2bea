fm_library_sources(controller.c modbus_server.c project.c telegram_server.c)
