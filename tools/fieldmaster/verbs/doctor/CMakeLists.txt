target_sources(fieldmaster_cli PRIVATE can.c doctor.c firewall.c flnet.c host.c interfaces.c listen.c
                                       rule.c ruleset.c)
target_sources(fieldmaster_cli PRIVATE ${PROJECT_SOURCE_DIR}/src/util/can_link.c
                                       ${PROJECT_SOURCE_DIR}/src/util/netlink.c)
