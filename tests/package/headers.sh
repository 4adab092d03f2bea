#!/bin/bash
# Each public header stands alone in C and C++, and the library exports just what they declare.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

library=$tree/lib/libfieldmaster.so
flags=(-I "$checkout/include" -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wundef -Werror)

for header in "$checkout"/include/fieldmaster/*.h; do
    # Twice, for the include guard.
    printf '#include <fieldmaster/%s>\n' "${header##*/}"{,} | tee -a all.h >one.h
    for standard in c99 c11 c2x; do
        gcc "${flags[@]}" -std=$standard -Wstrict-prototypes -fsyntax-only -x c one.h
    done
    for standard in c++11 c++20; do
        g++ "${flags[@]}" -std=$standard -fsyntax-only -x c++ one.h
    done
done

gcc "${flags[@]}" -fsyntax-only -aux-info prototypes -x c all.h
sed -n '\|include/fieldmaster/.*\*/ extern |s/^[^(]*[ *]\([A-Za-z0-9_]*\) (.*/\1/p' prototypes |
    sort -u >declared
nm -D --defined-only "$library" | awk '$2 != "A" { print $3 }' >versioned
sed 's/@.*//' versioned | sort -u >exported
grep -qx fm_version declared
diff declared exported || fail "what is declared (<) and what is exported (>) differ"
if grep -v '^fm_[a-z0-9_]*@@\?FIELDMASTER_' versioned; then
    fail "these symbols lack the prefix or a version"
fi
assert_contains "$(readelf -d "$library")" "soname: [libfieldmaster.so.${version%%.*}]"

# This links only if every function has C linkage.
{
    echo '#include "all.h"'
    echo 'void (*functions[])() = {'
    sed 's/.*/reinterpret_cast<void (*)()>(&),/' declared
    echo '}; int main() {}'
} >linkage.cpp
g++ "${flags[@]}" linkage.cpp "$library" -o linkage
