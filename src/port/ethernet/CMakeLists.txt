fm_library_sources(ethernet.c)
