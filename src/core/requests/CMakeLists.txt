fm_library_sources(items.c operation.c request.c)
