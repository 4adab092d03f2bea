fm_library_sources(image.c message.c records.c tables.c telegram.c)
