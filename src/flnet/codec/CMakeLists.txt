fm_library_sources(codec.c deviation.c payload.c profile.c)
