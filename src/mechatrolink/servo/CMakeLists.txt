fm_library_sources(axis.c servo_api.c)
