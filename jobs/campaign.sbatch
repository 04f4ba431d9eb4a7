#!/bin/bash
# Runs a case as a chain of Slurm jobs, until the run has finished.
#
#   sbatch [--nodes=2 --ntasks-per-node=64 ...] jobs/campaign.sbatch CASE.toml OUTPUT [--set ...]
#
# Shortly before its time limit the job puts itself back into the queue, with all that sbatch was
# given. A failure, scancel or a file OUTPUT/STOP ends the chain; the same command takes it up again.
# Load modules before submitting. PHASEFSI names the binary and MPIEXEC the launcher.
#
# No count of tasks stands below, since it would overrule --nodes and --ntasks-per-node.
#SBATCH --job-name=phasefsi
#SBATCH --time=04:00:00
#SBATCH --output=phasefsi-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue

set -euo pipefail

# The chain gives up after this many jobs in a row that had time for one step only.
MOST_STARVED_JOBS=3

if (($# < 2)); then
    echo "usage: sbatch campaign.sbatch CASE.toml OUTPUT [options of phasefsi run]" >&2
    exit 2
fi
case_file=$1
output=$2
read -ra launcher <<<"${MPIEXEC:-mpirun}"

# The last task of an array has the id of the whole array, so a task is named by its index.
job=${SLURM_JOB_ID:-}
[[ -z ${SLURM_ARRAY_JOB_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# Prints one field of squeue about this job. A busy controller is asked again.
ask_slurm() {
    local pause
    [[ -n $job ]] || return 0
    for pause in 1 5 0; do
        SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$job" --format="$1" && return
        sleep "$pause"
    done
}

# Slurm sets SLURM_NTASKS only for some options. The other variable reads as in 64(x3),32.
count_tasks() {
    local shares=${SLURM_TASKS_PER_NODE:-1}
    shares=${shares//,/+}
    shares=${shares//"(x"/"*("}
    echo "${SLURM_NTASKS:-$((shares))}"
}

newest_checkpoint() {
    local -a files=("$output"/checkpoints/step_*.h5)
    [[ ! -e ${files[-1]} ]] || echo "${files[-1]}"
}

end_chain() {
    echo "The chain ends here: $2" >&2
    exit "$1"
}

# For sites that forbid requeuing. A new job gets only the options that can be read back.
submit_anew() {
    local -a options=(--no-requeue --ntasks="$tasks")
    local pair
    for pair in "nodes=${SLURM_JOB_NUM_NODES:-}" "ntasks-per-node=${SLURM_NTASKS_PER_NODE:-}" \
        "cpus-per-task=${SLURM_CPUS_PER_TASK:-}" "threads-per-core=${SLURM_THREADS_PER_CORE:-}" \
        "mem=${SLURM_MEM_PER_NODE:-}" "mem-per-cpu=${SLURM_MEM_PER_CPU:-}" \
        "job-name=${SLURM_JOB_NAME:-}" "partition=${SLURM_JOB_PARTITION:-}" \
        "account=${SLURM_JOB_ACCOUNT:-}" "qos=${SLURM_JOB_QOS:-}" \
        "reservation=${SLURM_JOB_RESERVATION:-}" "time=$(ask_slurm %l)" \
        "constraint=$(ask_slurm %f)" "exclude=$(ask_slurm %x)" "licenses=$(ask_slurm %W)"; do
        [[ $pair == *= || $pair == *"=(null)" ]] || options+=("--$pair")
    done
    [[ $(ask_slurm %h) != NO ]] || options+=(--exclusive)
    echo "Slurm does not requeue this job, so a new one is submitted with: ${options[*]}"
    unset SLURM_JOB_END_TIME "${!SLURM_ARRAY_@}"
    sbatch "${options[@]}" "$0" "$@"
}

terminated=no signalled=no run=
trap 'terminated=yes' TERM
trap 'signalled=yes; [[ -z $run ]] || kill -USR1 "$run" || true' USR1

# Slurm before 23.02 does not export the time at which the job must end.
end_time=$(ask_slurm %e)
if [[ $end_time =~ ^[0-9]+$ ]]; then
    export SLURM_JOB_END_TIME=$end_time
fi
# Without the first, srun leaves the other ranks waiting for a dead one. Without the second, srun
# of Slurm 22.05 to 23.02 forgets --cpus-per-task.
export SLURM_KILL_BAD_EXIT=1
[[ -z ${SLURM_CPUS_PER_TASK:-} ]] || export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK

tasks=$(count_tasks)
began_at=$(newest_checkpoint)
for _ in 1 2 3; do
    [[ $terminated$signalled == nono ]] || end_chain 1 "a signal came before the run had started."
    launched_at=$SECONDS
    "${launcher[@]}" -n "$tasks" "${PHASEFSI:-phasefsi}" run "$case_file" \
        --output "$output" --restart "${@:3}" &
    run=$!

    # A signal interrupts the wait, not the run.
    while kill -0 "$run" 2>/dev/null; do
        wait "$run" || true
    done
    status=0
    wait "$run" || status=$?

    # Under srun, Open MPI now and then dies of SIGSEGV in MPI_Init. That must not end a campaign.
    ((status == 139 && SECONDS - launched_at < 120)) || break
    echo "The launch crashed as it started." >&2
done

# Slurm sends SIGTERM both for scancel and at the time limit.
if [[ $terminated == yes ]]; then
    (($(date +%s) >= ${SLURM_JOB_END_TIME:-1 << 62})) ||
        end_chain "$status" "the job was cancelled, or Slurm has taken it back into the queue."
    echo "The job reached its time limit before the run could stop." >&2
elif ((status != 0)); then
    end_chain "$status" "the run failed with status $status."
fi

summary=$(cat -- "$output/summary.json") || end_chain 1 "the run left no summary.json."
if [[ $summary == *'"finished": true'* && $status == 0 ]]; then
    echo "The run has finished."
    exit 0
elif [[ $summary == *'"reason": "stop file"'* && $status == 0 ]]; then
    end_chain 0 "the run was stopped on request."
elif [[ $(newest_checkpoint) == "$began_at" ]]; then
    end_chain 1 "this job wrote no new checkpoint, and the next would do no better. Raise --time."
elif [[ $summary =~ \"starved_jobs\":\ ([0-9]+) ]] && ((BASH_REMATCH[1] >= MOST_STARVED_JOBS)); then
    end_chain 1 "${BASH_REMATCH[1]} jobs in a row were stopped after their first step. Raise --time."
elif [[ -z $job ]]; then
    end_chain 0 "this is no Slurm job. The same command continues the run."
fi

echo "The run goes on in the next job."
# Requeuing ends this script with SIGTERM, which must not cut off scontrol's answer.
trap '' TERM
scontrol requeue "$job" || submit_anew "$@" ||
    end_chain 1 "Slurm took no further job. The same command continues the run."
