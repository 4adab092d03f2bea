fm_library_sources(controller.c project.c)
