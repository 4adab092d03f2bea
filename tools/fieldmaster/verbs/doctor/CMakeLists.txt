pkg_check_modules(FM_SOCKETCAN REQUIRED IMPORTED_TARGET GLOBAL libsocketcan)

target_sources(fieldmaster_cli PRIVATE can.c doctor.c firewall.c flnet.c host.c interfaces.c listen.c netlink.c)
target_link_libraries(fieldmaster_cli PRIVATE PkgConfig::FM_SOCKETCAN)
target_sources(fieldmaster_cli PRIVATE ${PROJECT_SOURCE_DIR}/src/util/can_link.c)
