#!/bin/bash
# A C++ exception may leave a callback: the master goes on afterwards, and unwinding may destroy it.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

cat >throw.cpp <<'CPP'
#include <fieldmaster/fieldmaster.h>
#include <cstdio>
#include <memory>

int main(int, char **argv)
try {
    fm_master *master = nullptr;
    fm_master_create(nullptr, &master);
    std::unique_ptr<fm_master, void (*)(fm_master *)> owner(master, fm_master_destroy);
    if (fm_master_load(master, argv[1]) || fm_master_start(master)) {
        return 1;
    }
    fm_master_on_cycle(master, [](fm_network *, void *) { throw 0; }, nullptr);
    while (fm_device_state(fm_master_find_device(master, "io")) != FM_STATE_ONLINE) {
        try {
            return 1 + fm_master_run(master);
        } catch (int) {
        }
    }
    return 1 + fm_master_run(master);
} catch (int) {
    std::puts("online, and destroyed while unwinding");
}
CPP
g++ -O2 throw.cpp -I "$checkout/include" -L "$tree/lib" "-Wl,-rpath,$tree/lib" -lfieldmaster -o throw
assert_contains "$(timeout 60 ./throw "$checkout/examples/hosting/plant.ini")" "online, and destroyed"
