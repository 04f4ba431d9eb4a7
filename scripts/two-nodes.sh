#!/usr/bin/env bash
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

usage() {
    cat <<'END'
usage: scripts/two-nodes.sh [--rate=RATE] COMMAND [ARGUMENT...]

Makes a Slurm cluster of two nodes in network namespaces, runs the command on its first node, and
removes the cluster. It needs root, and installs Debian's Slurm. Nothing outside the namespaces can
reach the nodes, and a Slurm that the machine belongs to is left alone.

Each node claims four cores, and the feature `first` or `second`. An array holds at most four tasks.
RATE, such as 1gbit or 200mbit, limits what each node sends to the other.
END
}

rate=
if [[ ${1:-} == --rate=* ]]; then rate=${1#--rate=} && shift; fi
if (($# == 0)) || [[ $1 == -h || $1 == --help ]]; then usage && exit 0; fi
[[ $(id -u) == 0 ]] || fail "the two nodes are network namespaces, which only root may make"
"$ROOT/scripts/setup.sh" slurm

state=$(mktemp -d)
chmod 755 "$state"
prefix=phasefsi-$$
export SLURM_CONF=$state/slurm.conf

remove_cluster() {
    local node
    for node in node1 node2; do
        if [[ -e /run/netns/$prefix-$node ]]; then
            # Every process in the namespace descends from this script.
            ip netns pids "$prefix-$node" | xargs --no-run-if-empty kill -KILL 2>/dev/null || true
            ip netns delete "$prefix-$node"
        fi
    done
    rm -rf "$state"
}
trap remove_cluster EXIT

# Runs a command with a node's network, name, list of hosts and shared memory.
on_node() {
    # shellcheck disable=SC2016
    nsenter --net="/run/netns/$prefix-$1" unshare --uts --ipc --mount sh -c \
        'hostname "$1" && mount --bind "$2" /etc/hosts && mount -t tmpfs tmpfs /dev/shm && shift 2 && exec "$@"' \
        - "$1" "$state/hosts" "${@:2}"
}

make_network() {
    local n
    for n in 1 2; do
        ip netns add "$prefix-node$n" || fail "this machine allows no network namespaces, as in many containers"
    done
    ip link add link1 netns "$prefix-node1" type veth peer name link2 netns "$prefix-node2"
    echo "127.0.0.1 localhost" >"$state/hosts"
    for n in 1 2; do
        ip -n "$prefix-node$n" address add "10.77.0.$n/24" dev "link$n"
        ip -n "$prefix-node$n" link set lo up
        ip -n "$prefix-node$n" link set "link$n" up
        if [[ -n $rate ]]; then
            tc -n "$prefix-node$n" qdisc replace dev "link$n" root tbf rate "$rate" burst 256kb latency 100ms ||
                fail "the link cannot be limited to '$rate'. Give a rate such as 1gbit"
        fi
        echo "10.77.0.$n node$n" >>"$state/hosts"
    done
}

# The short lifetime of a credential is also the time that a requeued job waits.
write_configuration() {
    cat >"$SLURM_CONF" <<END
ClusterName=phasefsi
SlurmctldHost=node1
SlurmUser=root
AuthInfo=socket=$state/munge.socket,cred_expire=5
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/%n
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/%n.pid
SlurmctldLogFile=$state/controller.log
SlurmdLogFile=$state/%n.log
TmpFS=$state/%n
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=100
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
MaxArraySize=4
MinJobAge=3600
NodeName=node1 CPUs=4 RealMemory=4000 Features=first,either
NodeName=node2 CPUs=4 RealMemory=4000 Features=second,either
PartitionName=main Nodes=ALL Default=YES State=UP
END
    # No job gets a control group. slurmd still loads a plugin, and the other one needs systemd.
    echo CgroupPlugin=cgroup/v1 >"$state/cgroup.conf"
}

give_up() {
    tail "$state"/*.log >&2
    fail "the nodes did not come up. Their logs are above"
}

start_daemons() {
    local node
    mungekey --create --keyfile="$state/munge.key"
    on_node node1 munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
        --pid-file="$state/munge.pid" --log-file="$state/munge.log" --seed-file="$state/munge.seed"
    mkdir "$state"/{controller,node1,node2}
    on_node node1 slurmctld || give_up
    for node in node1 node2; do on_node "$node" slurmd -N "$node" || give_up; done
    for _ in {1..60}; do
        [[ $(on_node node1 sinfo --noheader --states=idle --format=%D) != 2 ]] || return 0
        sleep 0.5
    done
    give_up
}

make_network
write_configuration
start_daemons
# The nodes share this machine's few cores, and have no network but TCP.
export OMPI_MCA_hwloc_base_binding_policy=none PRTE_MCA_hwloc_default_binding_policy=none
export OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1 UCX_TLS=tcp,self
on_node node1 "$@"
