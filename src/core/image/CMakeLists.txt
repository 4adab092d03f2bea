fm_library_sources(data.c group.c image.c inputs.c outputs.c signal.c)
