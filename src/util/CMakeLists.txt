fm_library_sources(json.c list.c parse.c sized.c suggest.c text.c)
