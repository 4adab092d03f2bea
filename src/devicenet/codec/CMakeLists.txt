fm_library_sources(codec.c fragment.c names.c)
