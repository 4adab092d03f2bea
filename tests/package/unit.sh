#!/bin/bash
# systemd accepts the sample unit, and its command line drives raw Ethernet with its capabilities.
# shellcheck source=tests/package/common.sh
source "$(dirname "$0")/common.sh"

unit=$checkout/packaging/fieldmaster@.service
command=$tree/bin/fieldmaster

setting() {
    sed -n "s/^$1=//p" "$unit"
}

# run_with CAPABILITY... runs the unit's command on plant.ini for a while, with those alone.
run_with() {
    local kept=-all capability arguments
    for capability in "$@"; do
        capability=${capability#CAP_}
        kept+=,+${capability,,}
    done
    read -r -a arguments < <(setting ExecStart | sed 's|^fieldmaster ||; s|/etc/fieldmaster/%i|plant|')
    setpriv --inh-caps=-all "--bounding-set=$kept" "$command" "${arguments[@]}" --duration 2 2>&1
}

if [[ ${3:-} == --inside ]]; then
    cat >plant.ini <<PLANT
[network motion]
type = mechatrolink
interface = master0
cycle = 64ms
[device io]
network = motion
address = 3
profile = io
inputs = 4
outputs = 4
PLANT
    # As at boot, it starts before its interface is there.
    read -r -a capabilities < <(setting CapabilityBoundingSet)
    early=$(run_with "${capabilities[@]}") || true
    assert_contains "$early" "there is no interface master0"
    assert_contains "$early" "motion (mechatrolink): fault"

    ip link add name master0 type veth peer name device0
    ip link set dev master0 up
    ip link set dev device0 up
    while [[ $(ip -br link show type veth) == *DOWN* ]]; do sleep 0.05; done
    sed s/master0/device0/ plant.ini >devices.ini
    "$command" sim devices.ini --duration 60 >/dev/null &

    run_with "${capabilities[@]}"
    refusal=$(run_with) && fail "it ran without any capability"
    assert_contains "${refusal,,}" cap_net_raw
    exit
fi

[[ $(setting AmbientCapabilities) == "CAP_NET_RAW CAP_NET_ADMIN" ]]
[[ $(setting CapabilityBoundingSet) == "$(setting AmbientCapabilities)" ]]

# A misspelt setting is only a warning to systemd, so any output about the unit is a failure.
sed "s|^ExecStart=fieldmaster|ExecStart=\"$command\"|" "$unit" >fieldmaster@.service
systemd-analyze verify --man=no "$scratch/fieldmaster@plant.service" >remarks 2>&1 ||
    fail "$(<remarks)"
if grep fieldmaster@ remarks; then
    fail "systemd has remarks on the unit"
fi

"$checkout/scripts/with-netns" "$0" "$tree" "$version" --inside
