fm_library_sources(assembly.c delivery.c join.c log.c members.c memory.c ring.c token.c turn.c)
