# lib/linuxcnc/fieldmaster.so, a HAL real-time component. It holds the whole library, since
# rtapi_app is set-user-ID and would look for a shared one in the system's folders only.

find_path(FM_LINUXCNC_INCLUDE_DIR rtapi_app.h PATH_SUFFIXES linuxcnc DOC "LinuxCNC's headers")
if(NOT FM_LINUXCNC_INCLUDE_DIR)
    return()
endif()

add_library(fieldmaster_linuxcnc MODULE axis.c component.c io.c pins.c spindle.c)
target_include_directories(fieldmaster_linuxcnc SYSTEM PRIVATE ${FM_LINUXCNC_INCLUDE_DIR})
target_compile_definitions(fieldmaster_linuxcnc PRIVATE RTAPI USPACE)
target_link_libraries(fieldmaster_linuxcnc PRIVATE fieldmaster_objects)
target_link_options(fieldmaster_linuxcnc PRIVATE LINKER:-Bsymbolic LINKER:-z,relro,-z,now)
set_target_properties(fieldmaster_linuxcnc PROPERTIES PREFIX "" OUTPUT_NAME fieldmaster
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/linuxcnc)
