# Debian packages, one for each installed component. Running `cpack` in a build tree makes them.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Fieldmaster project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY ${PROJECT_DESCRIPTION})
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

# Staging through DESTDIR leaves the true prefix in fieldmaster.pc.
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)

set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS_PRIVATE_DIRS ${PROJECT_BINARY_DIR}/lib)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY >=)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

function(fm_debian_package component name section description)
    string(TOUPPER ${component} key)
    set(CPACK_DEBIAN_${key}_PACKAGE_NAME ${name} PARENT_SCOPE)
    set(CPACK_DEBIAN_${key}_PACKAGE_SECTION ${section} PARENT_SCOPE)
    set(CPACK_DEBIAN_${key}_DESCRIPTION ${description} PARENT_SCOPE)
    install(FILES LICENSE RENAME copyright DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/${name}
            COMPONENT ${component} EXCLUDE_FROM_ALL)
endfunction()

set(runtime libfieldmaster${PROJECT_VERSION_MAJOR})
fm_debian_package(runtime ${runtime} libs "The shared library.")

fm_debian_package(development libfieldmaster-dev libdevel
                  "The headers, the pkg-config file, the CMake package and the examples.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS "${runtime} (= ${PROJECT_VERSION})")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SUGGESTS libev-dev)

if(FM_BUILD_TOOLS)
    fm_debian_package(command fieldmaster net
                      "The fieldmaster command, the manual and the Wireshark dissectors.")
    set(CPACK_DEBIAN_COMMAND_PACKAGE_DEPENDS "${runtime} (>= ${PROJECT_VERSION})")
    set(CPACK_DEBIAN_COMMAND_PACKAGE_RECOMMENDS iproute2)
endif()

include(CPack)
