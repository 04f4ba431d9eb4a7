#!/bin/bash
# Runs a case as a chain of Slurm jobs: each submits the next, until the run has finished.
#
#   sbatch [--ntasks=64 --time=12:00:00 ...] jobs/campaign.sbatch CASE.toml OUTPUT [--set ...]
#
# A failure, scancel or a file OUTPUT/STOP ends the chain; the same command takes it up again.
# Load modules before submitting. PHASEFSI names the binary and MPIEXEC the launcher.
#
# Each job hands on its name, tasks, time limit, partition, account and quality of service.
# Put any other option below, so that it holds for the whole chain.
#SBATCH --job-name=phasefsi
#SBATCH --ntasks=1
#SBATCH --time=04:00:00
#SBATCH --output=phasefsi-%j.log

set -euo pipefail

if (($# < 2)); then
    echo "usage: sbatch campaign.sbatch CASE.toml OUTPUT [options of phasefsi run]" >&2
    exit 2
fi
case_file=$1
output=$2
tasks=${SLURM_NTASKS:-1}
read -ra launcher <<<"${MPIEXEC:-mpirun}"

# Prints one field of squeue about this job.
ask_slurm() {
    SLURM_TIME_FORMAT=%s squeue --noheader --jobs="${SLURM_JOB_ID:-}" --format="$1" || true
}

# Slurm before 23.02 does not export the time at which the job must end.
end_time=$(ask_slurm %e)
if [[ $end_time =~ ^[0-9]+$ ]]; then
    export SLURM_JOB_END_TIME=$end_time
fi
time_limit=$(ask_slurm %l)

"${launcher[@]}" -n "$tasks" "${PHASEFSI:-phasefsi}" run "$case_file" \
    --output "$output" --restart "${@:3}" &
run=$!
cancelled=no
trap 'cancelled=yes' TERM
trap 'kill -USR1 "$run" || true' USR1

# A signal interrupts the wait, not the run.
while kill -0 "$run" 2>/dev/null; do
    wait "$run" || true
done
status=0
wait "$run" || status=$?

if ((status != 0)); then
    echo "The run ended with status $status, so no further job is submitted." >&2
    exit "$status"
elif grep -q '"finished": true' -- "$output/summary.json"; then
    echo "The run has finished."
elif [[ $cancelled == yes ]] || grep -q '"reason": "stop file"' -- "$output/summary.json"; then
    echo "The run was stopped on request, so no further job is submitted."
else
    env -u SLURM_JOB_END_TIME sbatch --ntasks="$tasks" \
        ${time_limit:+"--time=$time_limit"} \
        ${SLURM_JOB_NAME:+"--job-name=$SLURM_JOB_NAME"} \
        ${SLURM_JOB_PARTITION:+"--partition=$SLURM_JOB_PARTITION"} \
        ${SLURM_JOB_ACCOUNT:+"--account=$SLURM_JOB_ACCOUNT"} \
        ${SLURM_JOB_QOS:+"--qos=$SLURM_JOB_QOS"} \
        "$0" "$@"
fi
