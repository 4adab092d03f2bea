fm_library_sources(channel.c codec.c fragment.c names.c objects.c queue.c)
fm_library_sources(decoder.c decoder_explicit.c decoder_io.c decoder_message.c decoder_offline.c
                   decoder_text.c decoder_ucmm.c)
