# shellcheck shell=bash
# What every script shares. Source it; it leaves the working directory alone.

set -euo pipefail

ROOT=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
PYTHON=$ROOT/.venv/bin/python
export PATH=$PATH:${CARGO_HOME:-${HOME:-}/.cargo}/bin
export PYTHONPATH=$ROOT/scripts${PYTHONPATH:+:$PYTHONPATH}
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
# Under srun, a dead rank then ends the job.
export SLURM_KILL_BAD_EXIT=${SLURM_KILL_BAD_EXIT:-1}

have() { type -P "$@" >/dev/null; }
asks_for_help() { [[ " $* " == *" --help "* || " $* " == *" -h "* ]]; }
say() { printf '%s\n' "$*" >&2; }
fail() {
    say "error: $*"
    exit 1
}

# The first is for Open MPI 4 and the second for Open MPI 5. MPICH needs neither.
# Without `slot`, Open MPI 5 would put all ranks of an allocation on its first node.
allow_more_ranks_than_cores() {
    export OMPI_MCA_rmaps_base_oversubscribe=1
    export PRTE_MCA_rmaps_default_mapping_policy=${PRTE_MCA_rmaps_default_mapping_policy:-slot:oversubscribe}
}

# Runs apt-get install as root or through sudo. Fails where neither is possible.
apt_install() {
    local -a apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q)
    have apt-get || return 1
    if [[ $(id -u) != 0 ]]; then
        have sudo || return 1
        apt=(sudo "${apt[@]}")
    fi
    say "Installing $*"
    # One source that is out of reach fails the update, yet the others may have the packages.
    "${apt[@]}" update >&2 || true
    "${apt[@]}" install -y --no-install-recommends "$@" >&2
}

# Whether one of the folders holds the headers of an HDF5 that was built with MPI.
has_parallel_hdf5() {
    local folder
    for folder in "$@"; do
        grep -qs '^#define H5_HAVE_PARALLEL 1' "$folder"/H5pubconf*.h && return 0
    done
    return 1
}

# The bindings look for the library in HDF5_DIR/lib alone. If it is in lib64, this points HDF5_DIR at
# a folder of links, named after the original so that cargo notices a change.
link_lib64() {
    [[ ! -e $HDF5_DIR/lib/libhdf5.so && -e $HDF5_DIR/lib64/libhdf5.so ]] || return 0
    local links
    links=$(cd "$ROOT" && realpath -m "${CARGO_TARGET_DIR:-target}")/hdf5-$(cksum <<<"$HDF5_DIR" | cut -d' ' -f1)
    mkdir -p "$links"
    ln -sfn "$HDF5_DIR/include" "$links/include"
    ln -sfn "$HDF5_DIR/lib64" "$links/lib"
    export HDF5_DIR=$links
}

# Whether the build will get parallel HDF5. Where pkg-config offers the serial one, this exports
# HDF5_DIR with Debian's folder for the MPI in use.
find_hdf5() {
    if [[ -n ${HDF5_DIR:-} ]]; then
        has_parallel_hdf5 "$HDF5_DIR/include" && link_lib64
        return
    fi
    local -a flags
    local folder flavour
    flavour=$(mpi_flavour)
    read -ra flags <<<"$(pkg-config --keep-system-cflags --cflags-only-I hdf5 2>/dev/null)"
    # Debian keeps one HDF5 for each MPI, and its default may be that of the other.
    if has_parallel_hdf5 "${flags[@]#-I}" && [[ ${flags[*]} != */hdf5/* || ${flags[*]} == */hdf5/$flavour* ]]; then
        return 0
    fi
    for folder in /usr/lib/*/hdf5/"$flavour"; do
        if has_parallel_hdf5 "$folder/include"; then
            export HDF5_DIR=$folder
            return 0
        fi
    done
    return 1
}

mpi_flavour() {
    if [[ $("${MPICC:-mpicc}" -show 2>/dev/null) == *mpich* ]]; then echo mpich; else echo openmpi; fi
}

# Runs cargo in the checkout, against parallel HDF5.
project_cargo() (
    cd "$ROOT"
    find_hdf5 || fail "no parallel HDF5 was found. Run scripts/setup.sh"
    # The extension suits every Python. Looking for one would rebuild it whenever PATH changes.
    PYO3_NO_PYTHON=1 cargo "$@"
)

release_folder() { echo "$(cd "$ROOT" && realpath -m "${CARGO_TARGET_DIR:-target}")/release"; }

# Builds the solver and exports its path as PHASEFSI, unless that names a binary already.
build_solver() {
    [[ -z ${PHASEFSI:-} ]] || return 0
    "$ROOT/scripts/setup.sh" build
    project_cargo build --release --locked --workspace --bin phasefsi
    PHASEFSI=$(release_folder)/phasefsi
    export PHASEFSI
}

# Becomes a module of the Python package: python_tool plots ARGUMENTS...
python_tool() {
    "$ROOT/scripts/setup.sh" python
    exec "$PYTHON" -m "phasefsi_tools.$1" "${@:2}"
}

# The same for a module that runs the solver.
solver_tool() {
    asks_for_help "$@" || build_solver
    python_tool "$@"
}
