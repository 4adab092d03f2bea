fm_library_sources(plant.c sections.c)
