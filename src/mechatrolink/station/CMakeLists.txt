fm_library_sources(acyclic.c bringup.c counters.c cyclic.c station.c)
