fm_library_sources(describe.c discover.c items.c parse.c)
