fm_library_sources(bus_state.c control.c cycle.c diagnosis.c explicit_connection.c identify.c io.c
                   notices.c production.c reclaim.c remote_node.c replacement.c requests.c scanner.c
                   server.c startup.c startup_settings.c supervision.c transaction.c transmit.c)
