fm_library_sources(api.c backend.c check.c config.c)
fm_add_subdirectories(codec decode eds items messaging profiles scanner sim slave)
