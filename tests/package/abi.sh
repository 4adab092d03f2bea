#!/bin/bash
# scripts/abi allows what the headers promise to allow and refuses the rest, shown on a tiny library.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

cat >original.h <<'C'
#include <stddef.h>
#define FM_LIMIT 8
enum { FM_LOOSE = 4 };
typedef enum fm_kind { FM_FIRST = 0, FM_SECOND = 1 } fm_kind;
typedef struct fm_handle fm_handle;
typedef struct fm_sized { size_t size; long first; int second; /* sized */ } fm_sized;
typedef struct fm_fixed { long only; /* fixed */ } fm_fixed;
typedef void (*fm_callback)(const fm_sized *sized);
int fm_use(fm_handle *handle, fm_kind kind, fm_fixed *fixed, fm_callback callback);
int fm_spare(void);
C
# A private header may have the name of a public one.
cat >private.h <<'C'
struct fm_handle { int secret; };
C
cat >original.c <<'C'
#include <api.h>
#include "src/api.h"
int fm_use(fm_handle *handle, fm_kind kind, fm_fixed *fixed, fm_callback callback) { return 0; }
int fm_spare(void) { return 0; }
C

# abi ACTION SED-SCRIPT builds the library with that change to its sources.
abi() {
    mkdir -p include src
    sed "$2" private.h >src/api.h
    sed "$2" original.h >include/api.h
    sed "$2" original.c >library.c
    gcc -g -shared -fPIC -Iinclude "$scratch/library.c" -o library.so \
        "-Wl,--version-script=$checkout/src/fieldmaster.map" "${@:3}"
    "$checkout/scripts/abi" "$1" --library library.so --include include --record record 2>&1
}

allowed() {
    abi check "$1" || fail "this was refused: $1"
}

# refused SED-SCRIPT WORDS [GCC-ARGUMENT...]
refused() {
    local report
    report=$(abi check "$1" "${@:3}") && fail "this was allowed: $1"
    assert_contains "$report" "$2"
}

abi record ''
if grep -E "secret|$scratch" record/*; then
    fail "the record holds a private type or a path"
fi

allowed ''
allowed '/fm_spare/{p;s/fm_spare/fm_added/}'
allowed 's/FM_SECOND = 1/&, FM_THIRD = 2/'
allowed 's|/\* sized \*/|long third; int fourth;|'
allowed 's/int secret;/double more; long secret;/'

refused /fm_spare/d fm_spare
refused 's/fm_spare(void)/fm_spare(int extra)/' fm_spare
refused 's/fm_use(fm_handle \*handle, /fm_use(/' fm_use
refused 's/fm_use(fm_handle \*/fm_use(fm_fixed */' fm_use
refused 's/int fm_spare/long fm_spare/' fm_spare
refused 's/const fm_sized \*sized/&, int extra/' fm_use
refused 's/FM_SECOND = 1/FM_SECOND = 2/' FM_SECOND
refused 's/FM_LOOSE = 4/FM_LOOSE = 5/' FM_LOOSE
refused 's/FM_LIMIT 8/FM_LIMIT 9/' FM_LIMIT
refused 's|/\* fixed \*/|long more;|' fm_fixed
refused 's/long first;/long before; &/' fm_sized
refused 's|/\* sized \*/|int in_padding;|' in_padding
refused 's|long first;|double first;|; s|/\* sized \*/|long third;|' fm_sized
refused '' SONAME -Wl,-soname,other.so
refused '' 'no debug information' -g0
