# What is installed, in three components: runtime, development and command.

include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/fieldmaster)
set(data_dir ${CMAKE_INSTALL_DATADIR}/fieldmaster)

install(TARGETS fieldmaster EXPORT fieldmaster
        LIBRARY COMPONENT runtime NAMELINK_COMPONENT development)
if(FM_BUILD_STATIC)
    install(TARGETS fieldmaster_static EXPORT fieldmaster ARCHIVE COMPONENT development)
endif()
install(DIRECTORY include/fieldmaster TYPE INCLUDE COMPONENT development)

# The headers include no other library's, so users of the shared library need nothing else.
install(EXPORT fieldmaster NAMESPACE fieldmaster:: FILE fieldmaster-targets.cmake
        DESTINATION ${package_dir} COMPONENT development)
write_basic_package_version_file(fieldmaster-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/fieldmaster-config.cmake ${PROJECT_BINARY_DIR}/fieldmaster-config-version.cmake
        DESTINATION ${package_dir} COMPONENT development)

set(private_libraries ${FM_DEPENDENCIES_LIBRARIES} ev pthread m ${FM_ATOMIC_LIBRARY})
list(JOIN private_libraries " -l" private_libraries)
configure_file(cmake/InstallPkgConfig.cmake.in InstallPkgConfig.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/InstallPkgConfig.cmake COMPONENT development)

if(NOT FM_BUILD_TOOLS)
    return()
endif()

# The relative path holds under any prefix. The loader ignores it in a program that has file
# capabilities, so the configured folder follows, unless the loader searches that anyway.
if(NOT CMAKE_INSTALL_RPATH)
    file(RELATIVE_PATH library_dir ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
    set(search_path $ORIGIN/${library_dir})
    if(NOT CMAKE_INSTALL_PREFIX STREQUAL "/usr")
        list(APPEND search_path ${CMAKE_INSTALL_FULL_LIBDIR})
    endif()
    set_target_properties(fieldmaster_cli PROPERTIES INSTALL_RPATH "${search_path}")
endif()
install(TARGETS fieldmaster_cli COMPONENT command)

install(FILES docs/man/fieldmaster.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT command)
install(FILES tools/fieldmaster/completion.bash RENAME fieldmaster
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions COMPONENT command)
install(DIRECTORY tools/wireshark DESTINATION ${data_dir} COMPONENT command
        FILES_MATCHING PATTERN *.lua)
install(DIRECTORY examples/plants DESTINATION ${data_dir} COMPONENT command)
install(FILES packaging/fieldmaster@.service DESTINATION ${data_dir}/systemd COMPONENT command)

# The manual keeps its layout, so that its links hold.
install(FILES README.md CHANGELOG.md LICENSE TYPE DOC COMPONENT command)
install(DIRECTORY docs TYPE DOC COMPONENT command PATTERN man EXCLUDE PATTERN *.dox EXCLUDE)
install(DIRECTORY examples TYPE DOC COMPONENT development PATTERN CMakeLists.txt EXCLUDE)
