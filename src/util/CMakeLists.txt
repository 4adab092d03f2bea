fm_library_sources(list.c parse.c text.c)
