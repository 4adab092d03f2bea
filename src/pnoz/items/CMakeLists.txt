fm_library_sources(describe.c discover.c fields.c items.c)
