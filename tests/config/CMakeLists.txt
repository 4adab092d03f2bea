fm_add_test(plant test_plant.c ../core/toy.c)
fm_add_fuzzer(plant fuzz_plant.c
              COVERS src/config/plant.c src/config/sections.c src/config/recode.c src/core/settings
                     src/devicenet/config.c src/devicenet/check.c
                     src/devicenet/slave/own_slave_keys.c src/flnet/config.c src/mechatrolink/keys.c
                     src/mechatrolink/check.c src/pnoz/config.c src/pnoz/gateway_config.c)
if(TARGET fuzz-plant)
    target_compile_definitions(fuzz-plant PRIVATE
                               FOLDER_WITH_EDS="${PROJECT_SOURCE_DIR}/examples/drive")
endif()
fm_add_test(signal-list test_signal_list.c ../core/toy.c)
fm_add_fuzzer(signal-list fuzz_signal_list.c
              COVERS src/config/signal_list.c src/config/table.c src/config/decimal.c)
