#!/bin/bash
# The static library links by pkg-config and by CMake, and keeps its internal names to itself.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

cmake --install "$tree" --prefix prefix --component development >/dev/null
cmake --install "$tree" --prefix prefix --component runtime >/dev/null
archive=$(find "$scratch/prefix" -name libfieldmaster.a)
if nm --defined-only --extern-only "$archive" | grep ' [A-Z] ' | grep -v ' fm_'; then
    fail "these symbols could clash with an application's"
fi

make_consumer
cmake -S consumer -B consumer-build "-DCMAKE_PREFIX_PATH=$scratch/prefix" -DKIND=static
cmake --build consumer-build

rm "${archive%.a}".so*
read -r -a flags < <(PKG_CONFIG_PATH=${archive%/*}/pkgconfig pkg-config --static --cflags --libs fieldmaster)
cc consumer/scanner.c "${flags[@]}" -o scanner

for program in ./scanner consumer-build/scanner; do
    assert_contains "$("$program" sim 2>&1 && echo finished)" finished
done
