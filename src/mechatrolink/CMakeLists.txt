fm_library_sources(api.c backend.c check.c keys.c)
fm_add_subdirectories(codec decode items link servo sim station)
