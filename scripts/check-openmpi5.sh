#!/usr/bin/env bash
# Builds against conda-forge's Open MPI 5 and HDF5 1.14, in target/openmpi5, and runs the reference
# cases under its launcher. Arguments choose other tests. It needs micromamba, and no root.
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

"$ROOT/scripts/setup.sh" build
export CARGO_TARGET_DIR=$ROOT/target/openmpi5
prefix=$CARGO_TARGET_DIR/prefix
if [[ ! -x $prefix/bin/mpirun ]]; then
    have micromamba || fail "micromamba is missing. See https://mamba.readthedocs.io"
    micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge \
        'openmpi=5' 'hdf5=1.14.*=mpi_openmpi*'
fi

# As on many clusters, the library is in lib64, and no variable leads to it when the binary runs.
export HDF5_DIR=$CARGO_TARGET_DIR/hdf5
mkdir -p "$HDF5_DIR"
ln -sfn "$prefix/include" "$HDF5_DIR/include"
ln -sfn "$prefix/lib" "$HDF5_DIR/lib64"
export MPICC=$prefix/bin/mpicc MPIEXEC=$prefix/bin/mpirun OMPI_CC=cc
project_cargo build --release --locked --bin phasefsi
version=$(env -u LD_LIBRARY_PATH "$CARGO_TARGET_DIR/release/phasefsi" --version)
say "$version"
[[ $version == *"Open MPI v5"*"HDF5: 1.14"* ]] || fail "the binary does not find its own libraries"

allow_more_ranks_than_cores
"$MPIEXEC" -n $(($(nproc --all) + 1)) true || fail "mpirun starts no more ranks than there are cores"
(($#)) || set -- --test physics reference
project_cargo test --release --locked "$@"
