# libfieldmaster.a, as the target fieldmaster::static.
#
# It holds one object in which all but the public functions are local. Otherwise an internal name,
# such as list_append, would clash with the application's own.

set(merged ${CMAKE_CURRENT_BINARY_DIR}/fieldmaster.o)
add_custom_command(OUTPUT ${merged}
                   COMMAND ${CMAKE_LINKER} -r -o ${merged} $<TARGET_OBJECTS:fieldmaster_objects>
                   COMMAND ${CMAKE_OBJCOPY} --localize-hidden ${merged}
                   DEPENDS fieldmaster_objects $<TARGET_OBJECTS:fieldmaster_objects>
                   COMMAND_EXPAND_LISTS VERBATIM)

add_library(fieldmaster_static STATIC ${merged})
add_library(fieldmaster::static ALIAS fieldmaster_static)
set_target_properties(fieldmaster_static PROPERTIES OUTPUT_NAME fieldmaster EXPORT_NAME static
                      LINKER_LANGUAGE C ARCHIVE_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY})
target_include_directories(fieldmaster_static INTERFACE
                           $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(fieldmaster_static INTERFACE ${FM_DEPENDENCIES_LIBRARIES} ev pthread m
                                                   ${FM_ATOMIC_LIBRARY})
