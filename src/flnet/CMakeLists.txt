fm_library_sources(backend.c config.c engine.c report.c tables.c)
fm_add_subdirectories(codec decode items messages ring sim)
