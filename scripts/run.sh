#!/usr/bin/env bash
# shellcheck source=scripts/common.sh
source "$(dirname -- "$0")/common.sh"

usage() {
    cat <<'END'
usage: scripts/run.sh [CASE.toml] [FLAGS of phasefsi run]

Installs what is missing, builds, runs a case on all cores and draws its figures.
Without a case it runs the start of the paper's three swimmers, afresh each time.
Results go to output/NAME, unless --output names another folder.

RANKS sets the number of ranks, and MPIEXEC another launcher than mpirun.
END
}

physical_cores() {
    local cores
    cores=$(lscpu --parse=core,socket 2>/dev/null | grep -v '^#' | sort -u | wc -l) || cores=$(nproc)
    echo $((cores < $(nproc) ? cores : $(nproc)))
}

if [[ $# == 0 || $1 == -* ]]; then
    case_file=$ROOT/jobs/paper/example3-run.toml
    output=output/swimmers
    flags=(--set time.end=2.0 --set output.fields_every=1000)
    [[ " $* " == *" --restart"* || " $* " == *" --output"* || " $* " == *" --overwrite "* ]] || flags+=(--overwrite)
else
    case_file=$1
    output=output/$(basename -- "$case_file" .toml)
    flags=()
    shift
    [[ -f $case_file ]] || { say "error: there is no case file $case_file" && exit 2; }
fi
while (($#)); do
    case $1 in
    -h | --help) usage && exit 0 ;;
    --output) output=${2:?--output needs a folder} && shift ;;
    --output=*) output=${1#*=} ;;
    *) flags+=("$1") ;;
    esac
    shift
done

build_solver
ranks=${RANKS:-$(physical_cores)}
launcher=()
if ((ranks > 1)); then
    read -ra launcher <<<"${MPIEXEC:-mpirun} -n $ranks"
    allow_more_ranks_than_cores
fi
"${launcher[@]}" "$PHASEFSI" run "$case_file" --output "$output" "${flags[@]}"

say "Tables: $output/diagnostics.csv and $output/particles.csv"
[[ ! -f $output/fields.xdmf ]] || say "ParaView: open $output/fields.xdmf"
# The results stand without Python.
"$ROOT/scripts/plot.sh" "$output" || say "No figures were drawn. To try again: scripts/plot.sh $output"
