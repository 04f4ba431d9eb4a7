#!/bin/bash
# Submits the sweep in this folder, in as many arrays as Slurm's limits on their size call for.
#
#   bash submit.sh [--time=12:00:00 and other options of sbatch]
#
# FIRST_TASK=N leaves out the tasks before N.

set -euo pipefail

sweep=$(cd -- "$(dirname -- "$0")" && pwd)
cases=("$sweep"/cases/*.toml)
if [[ ! ${FIRST_TASK:-0} =~ ^[0-9]+$ ]]; then
    echo "error: FIRST_TASK must be the number of a task in index.csv" >&2
    exit 2
fi

settings=$(scontrol show config)
size=${#cases[@]}
for pattern in 'MaxArraySize *= *([0-9]+)' 'max_array_tasks=([0-9]+)'; do
    if [[ $settings =~ $pattern ]] && ((BASH_REMATCH[1] < size)); then size=${BASH_REMATCH[1]}; fi
done

# An array's indices must begin near 0 too, so each is told the number of its first task.
for ((first = 10#${FIRST_TASK:-0}; first < ${#cases[@]}; first += count)); do
    count=$((${#cases[@]} - first < size ? ${#cases[@]} - first : size))
    if ((count == 0)); then
        echo "error: this Slurm takes no arrays. Submit campaign.sbatch for each case" >&2
        exit 1
    fi
    if ! sbatch "$@" --array="0-$((count - 1))" "$sweep/array.sbatch" "$first"; then
        echo "error: the tasks from $first on were not submitted. Repeat with FIRST_TASK=$first" >&2
        exit 1
    fi
done
