#!/bin/sh
# Runs a sweep as a Slurm job array, one shard for each array task:
#
#   sbatch --array=0-7 study.sbatch study.toml results/study [--set KEY=VALUE]...
#   harness score results/study
#
# The output folder must be on a file system that all nodes share. A requeued task, or the same
# command submitted again, continues where it stopped. To resubmit only some tasks, give the
# original count: SHARDS=8 sbatch --array=3,5 ...
#
# Without the hint, the two CPUs could be the two threads of one core.
#
#SBATCH --job-name=loadlab
#SBATCH --cpus-per-task=2
#SBATCH --hint=nomultithread
#SBATCH --requeue
set -eu
experiment=$1 out=$2
shift 2

count=$SLURM_ARRAY_TASK_COUNT
if [ -z "${SHARDS:-}" ] && [ $((${SLURM_ARRAY_TASK_MAX:-$count} - ${SLURM_ARRAY_TASK_MIN:-1} + 1)) -ne "$count" ]; then
    echo "the array's indices have gaps, so points would be missed; give SHARDS" >&2
    exit 2
fi
# Shards count from 0, and an array may start anywhere.
shards=${SHARDS:-$count}
shard=$((SLURM_ARRAY_TASK_ID % shards))

# The harness measures the last CPU that it is allotted and keeps its own work on the others. These
# keep a simulated study to its share even where Slurm does not bind tasks to CPUs.
export RAYON_NUM_THREADS="${SLURM_CPUS_PER_TASK:-1}" POLARS_MAX_THREADS="${SLURM_CPUS_PER_TASK:-1}"

exec "${HARNESS:-harness}" run "$experiment" --out "$out" --resume --shard "$shard/$shards" "$@"
