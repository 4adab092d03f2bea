fm_library_sources(list.c parse.c sized.c text.c)
