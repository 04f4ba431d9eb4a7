#!/usr/bin/env bash
# Builds against Debian's MPICH, in target/mpich, and runs the reference cases under its launcher.
# Arguments choose other tests. The default MPI and HDF5 of the system stay as they are.
# MPICH spins while it waits, so with fewer than six cores this takes many minutes.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

# The choices of update-alternatives that installing MPICH could change, as "name mode path".
defaults() { update-alternatives --get-selections | grep -E '^(mpi|hdf5|h5p)' || true; }

install_mpich() {
    local before name path
    local -a as_root=()
    [[ $(id -u) == 0 ]] || as_root=(sudo)
    before=$(defaults)
    apt_install mpich libmpich-dev libhdf5-mpich-dev ||
        fail "as root, run: apt-get install mpich libmpich-dev libhdf5-mpich-dev"
    while read -r name _ path; do
        if [[ -n $name && $(readlink "/etc/alternatives/$name") != "$path" ]]; then
            "${as_root[@]}" update-alternatives --set "$name" "$path"
        fi
    done <<<"$before"
}

"$ROOT/scripts/setup.sh" build
if ! have mpicc.mpich || ! has_parallel_hdf5 /usr/lib/*/hdf5/mpich/include; then install_mpich; fi

unset HDF5_DIR
export MPICC=mpicc.mpich MPIEXEC=mpiexec.mpich CARGO_TARGET_DIR=$ROOT/target/mpich
project_cargo build --release --locked --bin phasefsi
version=$("$CARGO_TARGET_DIR/release/phasefsi" --version)
say "$version"
[[ $version == *MPICH* ]] || fail "the build did not use MPICH"
(($#)) || set -- --test physics reference
project_cargo test --release --locked "$@"
