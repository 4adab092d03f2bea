fm_library_sources(controller.c fieldbus_module.c modbus_server.c project.c telegram_server.c)
