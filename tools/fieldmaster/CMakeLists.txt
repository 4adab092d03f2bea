pkg_check_modules(FM_JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)

# The sample plant is built in, as a list of bytes, so that the command needs no file.
set(sample ${PROJECT_SOURCE_DIR}/examples/plants/simulated.ini)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${sample})
file(READ ${sample} sample_bytes HEX)
string(REGEX REPLACE ".." "0x\\0," sample_bytes ${sample_bytes})
file(CONFIGURE OUTPUT sample_plant.inc CONTENT "${sample_bytes}\n")

add_executable(fieldmaster_cli main.c)
set_target_properties(fieldmaster_cli PROPERTIES OUTPUT_NAME fieldmaster)
target_include_directories(fieldmaster_cli PRIVATE . ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(fieldmaster_cli PRIVATE fieldmaster::fieldmaster PkgConfig::FM_JANSSON
                                              Threads::Threads m)

# The library exports none of its helpers, so the command has a copy of those that it shares.
set(util ${PROJECT_SOURCE_DIR}/src/util)
target_sources(fieldmaster_cli PRIVATE ${util}/parse.c ${util}/suggest.c ${util}/text.c)
target_include_directories(fieldmaster_cli PRIVATE ${PROJECT_SOURCE_DIR}/src)

fm_add_subdirectories(support verbs modbus)
