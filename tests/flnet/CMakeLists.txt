fm_add_test(flnet-codec codec/test_codec.c scripted_peers.c)
fm_add_test(flnet-wireshark decode/test_wireshark.c scripted_peers.c)
foreach(name join token cyclic rings freshness products)
    fm_add_test(flnet-${name} ring/test_${name}.c scripted_peers.c)
endforeach()
foreach(name client refusals server stop)
    fm_add_test(flnet-${name} messages/test_${name}.c scripted_peers.c)
endforeach()

fm_add_test(flnet-items items/test_items.c scripted_peers.c)

if(FM_BUILD_TESTS AND FM_BUILD_TOOLS AND FM_BUILD_EXAMPLES)
    fm_add_test(flnet-processes test_processes.c scripted_peers.c NEEDS netns)
    fm_add_test(flnet-command test_command.c NEEDS netns)
    add_dependencies(test-flnet-processes fieldmaster_cli)
    add_dependencies(test-flnet-command fieldmaster_cli example-flnet example-flnet-messages)
endif()

fm_add_fuzzer(flnet-decoder decode/fuzz_decoder.c COVERS src/flnet/decode src/flnet/codec)
fm_add_fuzzer(flnet-engine fuzz_engine.c
              COVERS src/flnet/ring src/flnet/messages src/flnet/codec src/flnet/engine.c
                     src/flnet/report.c)
