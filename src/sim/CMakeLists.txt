fm_library_sources(api.c bridge.c can_timing.c sim.c simulation.c sparse.c wire.c)
