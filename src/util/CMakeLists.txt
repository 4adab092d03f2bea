fm_library_sources(list.c parse.c sized.c suggest.c text.c)
