# shellcheck shell=bash
# shellcheck disable=SC2034 # the tests use these
# What the package tests share. Each is run as TEST BUILD-TREE VERSION, in a scratch folder.
set -Eeuo pipefail
trap 'echo "${BASH_SOURCE[0]}:$LINENO: failed: $BASH_COMMAND" >&2' ERR

checkout=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
tree=$(realpath "$1")
version=$2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset LD_LIBRARY_PATH PKG_CONFIG_PATH CMAKE_PREFIX_PATH DESTDIR
export PATH=$PATH:/usr/sbin:/sbin

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# assert_contains TEXT WORDS
assert_contains() {
    [[ $1 == *"$2"* ]] || fail "expected '$2' in: $1"
}

# Makes ./consumer an application of its own: an example and a CMakeLists.txt.
make_consumer() {
    cp -r "$checkout/tests/package/consumer" .
    cp "$checkout/examples/flnet/scanner.c" consumer/
}

# assert_loads PROGRAM FOLDER: the program gets the library from there, and not from a build tree.
assert_loads() {
    local library
    library=$(ldd "$1" | sed -n 's/.*libfieldmaster.* => \(.*\) (0x.*/\1/p')
    [[ $(realpath "$library") == "$(realpath "$2")"/* ]] || fail "$1 loads '$library', not from $2"
}

# assert_example_runs PROGRAM FOLDER
assert_example_runs() {
    assert_loads "$1" "$2"
    assert_contains "$("$1" sim 2>&1 && echo finished)" finished
}

# Builds and runs the consumer both ways against what is installed under the prefix.
assert_usable_from() {
    local prefix=$1 flags
    [[ $(pkg-config --modversion fieldmaster) == "$version" ]]
    # shellcheck disable=SC2162 # pkg-config escapes spaces with backslashes
    read -a flags < <(pkg-config --cflags --libs fieldmaster)
    cc consumer/scanner.c "${flags[@]}" "${@:2}" -o scanner
    assert_example_runs ./scanner "$prefix"

    cmake -S consumer -B consumer-build "-DCMAKE_PREFIX_PATH=$prefix"
    cmake --build consumer-build
    assert_example_runs consumer-build/scanner "$prefix"
}

# The command, and the sample plants beside it.
assert_command_runs_from() {
    local command=$1/bin/fieldmaster plant
    assert_loads "$command" "$1"
    [[ $("$command" --version) == "fieldmaster $version" ]]
    assert_contains "$("$command" demo --duration 1 --json | tail -n 1)" '"state":"online"'
    for plant in "$1"/share/fieldmaster/plants/*.ini; do
        "$command" check "$plant" >/dev/null
    done
}
