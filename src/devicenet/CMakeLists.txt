fm_library_sources(channel.c codec.c fragment.c names.c objects.c queue.c ucmm.c)
fm_library_sources(api.c backend.c check.c config.c control.c)
fm_library_sources(access.c exchange.c io.c link.c notices.c peer.c production.c reclaim.c
                   requests.c scan.c scanner.c server.c startup.c survey.c transmit.c)
fm_library_sources(decoder.c decoder_explicit.c decoder_io.c decoder_message.c decoder_offline.c
                   decoder_text.c decoder_ucmm.c)
