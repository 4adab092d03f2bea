file(GLOB sources CONFIGURE_DEPENDS *.c)
fm_library_sources(${sources})
