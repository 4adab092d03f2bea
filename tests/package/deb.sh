#!/bin/bash
# The Debian packages install, work from /usr and go away again. The host is left as it was: dpkg
# works on a scratch root, which is then laid over /usr in a private mount namespace.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

if [[ ${3:-} == --inside ]]; then
    mount -t overlay -o "ro,lowerdir=$4/usr:/usr" packages /usr
    assert_command_runs_from /usr
    make_consumer
    assert_usable_from /usr
    exit
fi

# The packages' scripts call ldconfig, which must not reach the host's cache.
mkdir stand-ins
printf '#!/bin/sh\ntouch "%s/ldconfig-ran"\n' "$scratch" >stand-ins/ldconfig
chmod +x stand-ins/ldconfig

scratch_dpkg() {
    PATH=$scratch/stand-ins:$PATH dpkg "--root=$scratch/root" --log=dpkg.log --force-not-root \
        --force-script-chrootless --path-include='*' "$@" 2> >(grep -v 'files list file' >&2)
}

cpack --config "$tree/CPackConfig.cmake" -B packages
runtime=libfieldmaster${version%%.*}
names=("$runtime" libfieldmaster-dev fieldmaster)
files=()
for name in "${names[@]}"; do
    files+=("packages/${name}_${version}_$(dpkg --print-architecture).deb")
done

for dependency in libev4 libinih1 libpcap; do
    assert_contains "$(dpkg-deb --field "${files[0]}" Depends)" $dependency
done
assert_contains "$(dpkg-deb --field "${files[1]}" Depends)" "$runtime (= $version)"
for dependency in "$runtime" libjansson4 libmodbus5 libncurses; do
    assert_contains "$(dpkg-deb --field "${files[2]}" Depends)" "$dependency"
done

# With a copy of the host's list of packages, dpkg checks the dependencies.
mkdir -p root/var/lib/dpkg/{info,updates}
cp /var/lib/dpkg/status root/var/lib/dpkg/
echo 1 >root/var/lib/dpkg/info/format
scratch_dpkg --install "${files[@]}"
[[ -e ldconfig-ran ]]
for name in "${names[@]}"; do
    [[ -s root/usr/share/doc/$name/copyright ]] || fail "$name has no copyright file"
done

"$checkout/scripts/with-netns" "$0" "$tree" "$version" --inside "$scratch/root"

scratch_dpkg --purge "${names[@]}"
[[ -z $(find root -path root/var -prune -o ! -type d -print) ]] || fail "purging left files behind"
