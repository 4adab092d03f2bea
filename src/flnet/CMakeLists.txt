fm_library_sources(assembly.c backend.c client.c codec.c config.c courier.c decoder.c deviation.c
                   engine.c inbox.c join.c log.c members.c memory.c payload.c profile.c report.c
                   requests.c ring.c server.c tables.c token.c turn.c)
