fm_library_sources(data.c image.c process_image.c signal.c)
