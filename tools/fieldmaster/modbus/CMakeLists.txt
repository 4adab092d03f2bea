pkg_check_modules(FM_MODBUS REQUIRED IMPORTED_TARGET GLOBAL libmodbus)

target_sources(fieldmaster_cli PRIVATE gateway.c map.c request.c server.c verb.c)
target_link_libraries(fieldmaster_cli PRIVATE PkgConfig::FM_MODBUS)
