#!/usr/bin/env bash
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

usage() {
    cat <<'END'
usage: scripts/setup.sh [PART...]

Installs what is missing, or names it where it may not. The default is `build python`.

  build      Rust, a C compiler, MPI, parallel HDF5, libclang and pkg-config
  python     .venv, with the reader, the analysis and the plots
  bench      FFTW, for the baseline of the benchmark
  test       all of the above, pytest, freud, mpi4py and OpenGL without a display
  extension  builds the solver for .venv, which phasefsi.Simulation needs
  slurm      Slurm's daemons and commands, munge and iproute2, for scripts/two-nodes.sh
  lint       rustfmt, clippy, shellcheck, ruff and mypy

MPICC names another MPI compiler wrapper than mpicc, and HDF5_DIR the folder of a parallel HDF5.
END
}

missing=()  # Debian's packages
modules=()  # the same in words, for other systems
need() {
    modules+=("$1")
    missing+=("${@:2}")
}

has_libclang() {
    local folder
    local -a folders
    IFS=: read -ra folders <<<"${LIBCLANG_PATH:-}:${LD_LIBRARY_PATH:-}"
    [[ -f ${LIBCLANG_PATH:-} ]] && return 0
    for folder in "${folders[@]}" "$(llvm-config --libdir 2>/dev/null)" /usr/lib{,64} /usr/lib/llvm*/lib; do
        [[ -n $folder ]] && compgen -G "$folder/libclang.so*" >/dev/null && return 0
    done
    return 1
}

has_header() { "$1" -E -x c - <<<"#include <$2>" &>/dev/null; }

has_library() { [[ $(PATH=$PATH:/sbin ldconfig -p) == *"$1"* ]]; }

# The first Python that is new enough and can make an environment with pip.
find_python() {
    local python
    for python in python3 python3.{14..11}; do
        if "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return 0
        fi
    done
    return 1
}

list_missing() {
    missing=() modules=()
    if wants build; then
        has_header cc stdio.h || need "a C compiler" build-essential
        have pkg-config || need pkg-config pkg-config
        has_libclang || need "libclang (LLVM; LIBCLANG_PATH names its folder)" libclang-dev
        have cargo || have curl || need curl curl ca-certificates
        if ! has_header "${MPICC:-mpicc}" mpi.h; then
            [[ -z ${MPICC:-} ]] || fail "MPICC=$MPICC cannot compile against mpi.h. Load its module, or unset MPICC"
            need "MPI (MPICC names its mpicc)" libopenmpi-dev openmpi-bin
        fi
        if ! find_hdf5; then
            [[ -z ${HDF5_DIR:-} ]] || fail "HDF5_DIR=$HDF5_DIR holds no HDF5 that was built with MPI. Name a parallel one, or unset HDF5_DIR"
            need "HDF5 built with that MPI (HDF5_DIR names its folder)" "libhdf5-$(mpi_flavour)-dev"
        fi
    fi
    if wants python && ! "$PYTHON" -c '' 2>/dev/null; then
        find_python >/dev/null || need "Python 3.11 or later, with venv" python3 python3-venv
    fi
    if wants bench; then has_header cc fftw3.h || need "FFTW 3" libfftw3-dev; fi
    if wants test && ! has_library libOSMesa.so && ! has_library libEGL_; then
        need "OSMesa or EGL" libosmesa6
    fi
    if wants slurm; then
        have slurmd slurmctld sbatch munged || need "Slurm and munge" slurmd slurmctld slurm-client munge
        have ip || need iproute2 iproute2
    fi
    if wants lint; then have shellcheck || need ShellCheck shellcheck; fi
}

install_system_packages() {
    list_missing
    ((${#missing[@]})) || return 0
    if apt_install "${missing[@]}"; then list_missing; fi
    ((${#missing[@]})) || return 0
    say "error: these are missing, and could not be installed:"
    printf '  %s\n' "${modules[@]}" >&2
    say "On Debian or Ubuntu, as root: apt-get install ${missing[*]}"
    say "On a cluster, load their modules; see docs/clusters.md."
    exit 1
}

install_rust() {
    local wanted found
    wanted=$(sed -n 's/^rust-version = "\(.*\)"$/\1/p' "$ROOT/Cargo.toml")
    if ! have cargo; then
        say "Installing Rust with rustup, for this user"
        curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --profile minimal --no-modify-path ||
            fail "Rust $wanted or later is missing. Install it from https://rustup.rs, or load its module"
    fi
    found=$(cargo --version | cut -d' ' -f2) || found=none
    if [[ $found == none ]] || ! printf '%s\n' "$wanted" "$found" | sort -C -V; then
        fail "Rust $wanted or later is needed, and this is $found. Run 'rustup update stable', or see https://rustup.rs"
    fi
}

install_rust_linters() {
    cargo fmt --version &>/dev/null && cargo clippy --version &>/dev/null && return 0
    rustup component add rustfmt clippy || fail "rustfmt and clippy are missing from the Rust toolchain"
}

# Installs the package with one of its extras, unless a stamp says that these versions are there.
install_python_packages() {
    local stamp=$ROOT/.venv/installed-${1:-base} versions
    versions=$(cat "$ROOT/pyproject.toml" "$ROOT/scripts/constraints.txt" - <<<"$ROOT" | cksum)
    "$PYTHON" -c '' 2>/dev/null || "$(find_python)" -m venv --clear "$ROOT/.venv"
    [[ -f $stamp && $(<"$stamp") == "$versions" ]] && return 0
    say "Installing the Python packages${1:+ to $1 with} in .venv"
    (cd "$ROOT" && PHASEFSI_SOLVER=no "$PYTHON" -m pip install --quiet --disable-pip-version-check \
        --no-compile --constraint scripts/constraints.txt --editable ".${1:+[$1]}") >&2
    echo "$versions" >"$stamp"
}

# Unlike pip's build, this one shares all that cargo has compiled for the command.
build_extension() {
    project_cargo build --quiet --release --locked --workspace --lib
    ln -sfn "$(release_folder)/lib_solver.so" "$ROOT/scripts/phasefsi/_solver.abi3.so"
}

(($#)) || set -- build python
parts=" "
for part in "$@"; do
    case $part in
    build | python | bench | slurm) parts+="$part " ;;
    test) parts+="test build python bench " ;;
    extension) parts+="extension build python " ;;
    lint) parts+="lint build python " ;;
    -h | --help) usage && exit 0 ;;
    *) usage >&2 && exit 2 ;;
    esac
done
wants() { [[ $parts == *" $1 "* ]]; }

install_system_packages
if wants build; then install_rust; fi
if wants python; then install_python_packages ""; fi
if wants test; then install_python_packages test; fi
if wants extension; then build_extension; fi
if wants lint; then
    install_rust_linters
    install_python_packages lint
fi
