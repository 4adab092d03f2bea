fm_library_sources(objects.c queue.c transport.c ucmm.c)
