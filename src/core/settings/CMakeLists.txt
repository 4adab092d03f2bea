fm_library_sources(check.c declare.c problems.c settings.c)
