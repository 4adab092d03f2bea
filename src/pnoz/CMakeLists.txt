fm_library_sources(api.c backend.c config.c gateway_config.c)
fm_add_subdirectories(client codec decode items sim)
