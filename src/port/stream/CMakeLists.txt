fm_library_sources(endpoint.c serial.c tcp_client.c tcp_server.c transfer.c)
