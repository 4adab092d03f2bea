fm_library_sources(address.c forces.c listener.c mirror.c outbox.c protocol.c requests.c server.c
                   streams.c view.c view_calls.c view_records.c)
