#!/usr/bin/env bash
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

usage() {
    cat <<'END'
usage: scripts/check-install.sh [WAY...]

Installs the last commit outside the checkout, and runs a case on two ranks. The default is all ways.

  cargo-git   cargo install --git
  crates      cargo install of what cargo package makes
  wheel       pip install of a wheel, into a new environment, which also analyses, draws and sweeps
  sdist       the same from the source package
  pip-git     the same from a git URL

After each pip install, an environment that was built without MPI must analyse and draw that run.
Every way compiles the solver. CARGO_TARGET_DIR keeps the dependencies for another time.
END
}

(($#)) || set -- cargo-git crates wheel sdist pip-git
for way in "$@"; do
    case $way in
    cargo-git | crates | wheel | sdist | pip-git) ;;
    -h | --help) usage && exit 0 ;;
    *) usage >&2 && exit 2 ;;
    esac
done

"$ROOT/scripts/setup.sh" test
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-$scratch/target}")
export CARGO_TARGET_DIR PIP_CONSTRAINT=$ROOT/scripts/constraints.txt
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1
unset PYTHONPATH PHASEFSI PHASEFSI_SOLVER
read -ra launcher <<<"${MPIEXEC:-mpirun} -n 2"
allow_more_ranks_than_cores
cd "$scratch"

pip_install() {
    "$PYTHON" -m venv "$1"
    "$1/bin/pip" install --no-compile "$2"
}

source_package() {
    if [[ ! -d dist ]]; then
        pip_install builder build
        builder/bin/python -m build --sdist --outdir dist source >&2
    fi
    echo dist/phasefsi-*.tar.gz
}

# Installs into the folder of the way's name. pip must find parallel HDF5 by itself.
install() (
    case $1 in
    cargo-git)
        find_hdf5
        cargo install --locked --git "file://$scratch/source" --root "$1" phasefsi
        ;;
    crates)
        find_hdf5
        # The packages are built below, so cargo need not build them as well.
        (cd source && cargo package --locked --workspace --exclude phasefsi-python --no-verify)
        mkdir unpacked
        for package in "$CARGO_TARGET_DIR"/package/*.crate; do tar -xf "$package" -C unpacked; done
        library=$(echo "$scratch"/unpacked/phasefsi-decomposition-*)
        cargo install --path unpacked/phasefsi-[0-9]* --root "$1" \
            --config "patch.crates-io.phasefsi-decomposition.path='$library'"
        ;;
    wheel)
        "$PYTHON" -m pip wheel --no-deps --wheel-dir wheels ./source
        pip_install "$1" wheels/phasefsi-*.whl
        ;;
    sdist) pip_install "$1" "$(source_package)" ;;
    pip-git) pip_install "$1" "git+file://$scratch/source" ;;
    esac
)

require_two_ranks() {
    grep -q '"finished": true' "$1/summary.json" || fail "$PWD/$1: the run did not finish"
    grep -q '"ranks": 2' "$1/summary.json" || fail "$PWD/$1: the run was not on two ranks"
}

analyse_and_draw() {
    local file
    rm -rf result/{analysis,figures,particles.gsd}
    "$1" analyse result
    "$1" plot result paths scene film
    "$1" export result
    for file in analysis/{msd.csv,rdf.csv,overview.png} figures/{paths.png,scene.png,film.gif} particles.gsd; do
        [[ -s result/$file ]] || fail "$1 wrote no $file"
    done
}

try() (
    mkdir "$1/work"
    cd "$1/work"
    export PATH=$scratch/$1/bin:$PATH
    phasefsi --version
    phasefsi new population case.toml
    phasefsi check case.toml --set time.end=0.01 --set output.diagnostics_every=1 \
        --set output.fields_every=5 >short.toml
    timeout 300 "${launcher[@]}" phasefsi run short.toml --output result
    require_two_ranks result
    [[ -x ../bin/python ]] || return 0

    analyse_and_draw phasefsi
    timeout 300 "${launcher[@]}" python -c \
        'import phasefsi; phasefsi.Simulation("short.toml", output="driven").run()'
    require_two_ranks driven
    cmp {result,driven}/particles.csv
    phasefsi sweep case.toml --seeds 1-2 --set time.end=0.002 --ranks 2 --output sweep
    SLURM_ARRAY_TASK_ID=1 timeout 300 bash sweep/array.sbatch
    require_two_ranks sweep/runs/0001
    phasefsi analyse sweep
    analyse_and_draw "$scratch/laptop/bin/phasefsi"
)

git clone --quiet "$ROOT" source
for way in "$@"; do
    say "Installing by way of $way"
    install "$way"
done
if compgen -G './*/bin/python' >/dev/null; then
    package=$(source_package)
    # A PATH with all programs but the compiler wrappers of MPI.
    mkdir bare
    ln -s /usr/bin/* bare
    rm -f bare/mpi*
    (unset MPICC && PATH=$scratch/bare pip_install laptop "$package")
    [[ -z $(find laptop -name '_solver*.so') ]] || fail "the solver was built without MPI"
fi
rm -rf source unpacked target
for way in "$@"; do
    try "$way"
    say "$way: passed"
done
