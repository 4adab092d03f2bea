#!/bin/bash
# FetchContent builds the library from a git URL, given only the library's own dependencies.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

# The repository is made from the files as they stand, committed or not.
git init --quiet --initial-branch main repository
tar -C "$checkout" --anchored --exclude './build*' --exclude ./.git -c . | tar -C repository -x -o
git -C repository add --all
git -C repository -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false \
    commit --quiet --message Test

make_consumer
cmake -S consumer -B build "-DREPOSITORY=file://$scratch/repository"
cmake --build build --parallel "$(nproc)" >/dev/null
assert_example_runs build/scanner "$scratch/build"

# It leaves the application's settings alone, and looks for nothing that only we need.
grep -qx 'CMAKE_BUILD_TYPE:STRING=' build/CMakeCache.txt
if grep -iE 'cmocka|jansson|curses|^cpack' build/CMakeCache.txt ||
    grep -e -Wconversion build/CMakeFiles/scanner.dir/flags.make; then
    fail "the library's build leaks into the application's"
fi
