# shellcheck shell=bash
# shellcheck disable=SC2034 # the scripts use these
# What the scripts share: the Debian packages that each job needs, and the build trees.

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
trees=$root/build/trees
jobs=$(nproc)
export PATH=$PATH:/usr/sbin:/sbin

build_packages=(gcc libc6-dev make cmake pkgconf libev-dev libinih-dev libjansson-dev
    libmodbus-dev libncurses-dev libpcap-dev)
clang_packages=("${build_packages[@]}" ninja-build libcmocka-dev clang libclang-rt-dev llvm)
# What the tests run, beside the project's own programs.
test_packages=(iproute2 util-linux mount procps tshark wireshark-common tmux can-utils man-db groff-base
    ncurses-term openssl python3 qemu-system-x86 busybox-static kmod nftables mbpoll
    python3-pymodbus python3-serial-asyncio)

# Progress goes to stderr, so that a script's own output can be piped.
say() {
    echo "${0##*/}: $*" >&2
}

die() {
    say "$@"
    exit 1
}

# Prints the comment at the top of the running script.
usage() {
    sed -n '2,/^[^#]/s/^# \?//p' "$0"
}

usage_error() {
    say "$*; try --help"
    exit 2
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        sudo "$@"
    fi
}

apt_get() {
    quietly as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq -o DPkg::Lock::Timeout=120 -o Dpkg::Use-Pty=0 "$@"
}

# Installs those of the Debian packages that are missing.
need_packages() {
    local package missing=()
    if ! command -v dpkg-query >/dev/null; then
        say "this is not Debian, so the equivalents of these must be installed already: $*"
        return
    fi
    for package in $(printf '%s\n' "$@" | sort -u); do
        [[ $(dpkg-query -W -f '${db:Status-Abbrev}' "$package" 2>/dev/null) == *[ih]i\ * ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    if ((EUID != 0)) && ! command -v sudo >/dev/null; then
        die "packages are missing and there is no sudo; as root, run: apt-get install ${missing[*]}"
    fi
    say "installing missing packages$( ((EUID == 0)) || echo ' with sudo'): ${missing[*]}"
    apt_get update || say "could not update the package lists; trying with the old ones"
    apt_get install -y --no-install-recommends "${missing[@]}" ||
        die "could not install: ${missing[*]}"
}

# Makes sure that scripts/with-vcan has its kernel, which it finds through the package lists.
need_can_kernel() {
    "$root/scripts/with-vcan" --prepare 2>/dev/null && return
    say "updating the package lists, to fetch a kernel with CAN for QEMU"
    apt_get update && "$root/scripts/with-vcan" --prepare
}

# Runs a command, and shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) && return
    echo "$output" >&2
    return 1
}

# configure_tree NAME [CMAKE-ARGUMENT...] prepares $trees/NAME.
configure_tree() {
    local launcher
    launcher=$(command -v ccache) || true
    quietly cmake -S "$root" -B "$trees/$1" -G Ninja "-DCMAKE_C_COMPILER_LAUNCHER=$launcher" "${@:2}"
}

# build_tree NAME [TARGET...]
build_tree() {
    quietly ninja -C "$trees/$1" -k 0 -j "$jobs" --quiet "${@:2}"
}

# What is shipped: the tree that packages, the ABI record and benchmark figures come from.
configure_release() {
    configure_tree release -DCMAKE_C_COMPILER=gcc -DCMAKE_BUILD_TYPE=RelWithDebInfo \
        -DCMAKE_INSTALL_PREFIX=/usr "$@"
}

# The sanitizers of clang 14 crash at random on kernels with vm.mmap_rnd_bits above 28.
without_aslr() {
    if setarch -R true 2>/dev/null; then
        setarch -R "$@"
    else
        "$@"
    fi
}
