fm_library_sources(store.c store_file.c store_format.c)
