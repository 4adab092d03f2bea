target_sources(fieldmaster_cli PRIVATE can.c doctor.c firewall.c flnet.c host.c interfaces.c listen.c netlink.c)
target_sources(fieldmaster_cli PRIVATE ${PROJECT_SOURCE_DIR}/src/util/can_link.c)
