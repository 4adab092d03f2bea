fm_library_sources(client.c inbox.c requests.c server.c)
