fm_library_sources(discover.c findings.c items.c)
