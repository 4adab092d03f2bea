#!/bin/bash
# What was written for release 1.0.0, as git's history has it, works with this build.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

git -C "$checkout" archive 59634f4 abi examples include | tar -x

# Against that release's own record, since recording a later one could hide a break.
"$checkout/scripts/abi" check --record abi --library "$tree/lib/libfieldmaster.so"

# Linking needs the symbol versions of that release, and running checks them.
for source in examples/*/*.c; do
    program=${source%.c}
    cc -I include "$source" -L "$tree/lib" "-Wl,-rpath,$tree/lib" -lfieldmaster -lm -pthread -o "$program"
    if nm -D --undefined-only "$program" | grep ' fm_' | grep -v '@FIELDMASTER_1\.0$'; then
        fail "these functions of 1.0.0 have another version"
    fi
done
added=$(nm -D --defined-only "$tree/lib/libfieldmaster.so" | sed -n 's/.* \(fm_.*\)@@FIELDMASTER_1\.0$/\1/p' |
    sort | comm -23 - <(grep -rohE 'fm_[a-z0-9_]+' include | sort -u))
[[ -z $added ]] || fail "list these under a later version in src/fieldmaster.map: $added"
for plant in examples/*/*.ini; do
    "$tree/bin/fieldmaster" check "$plant" >/dev/null
done

# expect PROGRAM WORDS [ARGUMENT...]. They run side by side, as most of their time is waiting.
runs=()
expect() {
    (
        output=$("examples/$1" "${@:3}" 2>&1) || fail "$1 failed: $output"
        assert_contains "$output" "$2"
    ) &
    runs+=($!)
}
expect common/hello "line: inputs 05 00"
expect common/controller "part 10 has been round the cell"
for network in devicenet flnet mechatrolink pnoz; do
    expect $network/scanner "" sim
done
for run in "${runs[@]}"; do
    wait "$run"
done
