fm_library_sources(access.c control.c exchange.c io.c link.c notices.c peer.c production.c reclaim.c
                   requests.c scan.c scanner.c server.c startup.c survey.c transmit.c)
