#!/bin/bash
# `cmake --install` under any prefix gives a copy that works without the checkout.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

cmake --install "$tree" --prefix 'my prefix' >/dev/null
prefix="$scratch/my prefix"

for file in share/man/man1/fieldmaster.1 share/bash-completion/completions/fieldmaster \
    share/fieldmaster/wireshark/{flnet,mechatrolink}.lua share/fieldmaster/systemd/fieldmaster@.service \
    share/doc/fieldmaster/{README.md,LICENSE,docs/building.md}; do
    [[ -s $prefix/$file ]] || fail "$file was not installed"
done
diff -r "$checkout/include" "$prefix/include"
diff -r --exclude CMakeLists.txt "$checkout/examples" "$prefix/share/doc/fieldmaster/examples"
assert_contains "$(man -M "$prefix/share/man" fieldmaster)" demo

# The manifest is how one uninstalls.
diff <(find "$prefix" ! -type d | sort) <(sort "$tree/install_manifest.txt")

pc_file=$(find "$prefix" -name fieldmaster.pc)
libdir=${pc_file%/pkgconfig/*}
if grep -rF "$checkout" "$libdir/pkgconfig" "$libdir/cmake"; then
    fail "the installed copy refers to the checkout"
fi

make_consumer
PKG_CONFIG_PATH=$libdir/pkgconfig assert_usable_from "$prefix" "-Wl,-rpath,$libdir"
refusal=$(cmake -S consumer -B newer "-DCMAKE_PREFIX_PATH=$prefix" -DWANTED=99 2>&1) &&
    fail "find_package took version $version for 99"
assert_contains "$refusal" "version: $version"

mv "$prefix" moved
assert_command_runs_from "$scratch/moved"

# A staged copy names the place where it is going.
DESTDIR=$scratch/stage cmake --install "$tree" --prefix /opt/plant --component development >/dev/null
grep -rqx prefix=/opt/plant stage/opt/plant --include fieldmaster.pc
