fm_library_sources(decoder.c)
