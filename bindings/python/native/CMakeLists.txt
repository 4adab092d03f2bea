# The Python package's native part: the whole library, the thread that runs it, and the declarations
# that cffi needs. setup.py builds the target fieldmaster_python.

set(FM_PYTHON python3 CACHE STRING "The interpreter, with cffi, that builds the Python package")

file(GLOB public_headers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/include/fieldmaster/*.h)
add_custom_command(
    OUTPUT locked.c _declarations.py
    COMMAND ${FM_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/generate.py ${CMAKE_CURRENT_BINARY_DIR}
            ${public_headers} ${CMAKE_CURRENT_SOURCE_DIR}/binding.h
    DEPENDS generate.py binding.h ${public_headers}
    VERBATIM)

add_library(fieldmaster_python MODULE EXCLUDE_FROM_ALL host.c inbox.c path.c locked.c)
target_include_directories(fieldmaster_python PRIVATE .)
target_link_libraries(fieldmaster_python PRIVATE fieldmaster_objects)
# With -Bsymbolic, another libfieldmaster in the same process cannot stand in for parts of this one.
target_link_options(fieldmaster_python PRIVATE LINKER:-Bsymbolic LINKER:-z,relro,-z,now)
set_source_files_properties(locked.c PROPERTIES COMPILE_OPTIONS -Wno-missing-prototypes)
set_target_properties(fieldmaster_python PROPERTIES PREFIX "" OUTPUT_NAME _library.abi3
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
