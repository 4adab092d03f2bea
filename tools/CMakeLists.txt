find_package(PkgConfig REQUIRED)
pkg_check_modules(FM_JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)

add_executable(fieldmaster_cli main.c options.c output.c session.c spool.c thread.c values.c)
set_target_properties(fieldmaster_cli PROPERTIES OUTPUT_NAME fieldmaster)
target_include_directories(fieldmaster_cli PRIVATE .)
target_link_libraries(fieldmaster_cli PRIVATE fieldmaster::fieldmaster PkgConfig::FM_JANSSON
                                              Threads::Threads m)

fm_add_subdirectories(watch doctor decode devicenet flnet mechatrolink pnoz dn311)
