fm_add_test(attach-server test_server.c)
fm_add_test(attach-view test_view.c)
if(TARGET test-attach-view)
    # One user is all that a test has, so it pretends the credentials.
    target_link_options(test-attach-view PRIVATE LINKER:--wrap=getsockopt,--wrap=geteuid)
endif()

fm_add_fuzzer(attach-server fuzz_server.c
              COVERS src/attach/server.c src/attach/requests.c src/attach/streams.c
                     src/attach/forces.c src/attach/outbox.c)
fm_add_fuzzer(attach-view fuzz_view.c
              COVERS src/attach/view.c src/attach/view_records.c src/attach/mirror.c
                     src/attach/protocol.c)
