#!/bin/bash
# Runs a case to its end over as many jobs as it takes: each checkpoints before its limit and queues the next.
#
#   sbatch --ntasks=64 --time=24:00:00 slurm.sbatch CASE.yaml OUTPUT [more options for pvn]
#
# PVN_PYTHON is the Python that has pvn. PVN_LAUNCHER replaces srun, as in "mpiexec" or "srun --mpi=pmix".
#SBATCH --job-name=pvn
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=USR1@180
set -u
case=${1:?expected CASE.yaml OUTPUT} output=${2:?expected CASE.yaml OUTPUT}
shift 2

started=$(mktemp)
trap 'rm -f "$started"' EXIT
${PVN_LAUNCHER:-srun --kill-on-bad-exit} "${PVN_PYTHON:-python}" -m pvn "$case" --output "$output" --restart "$@"
status=$?

# pvn's status for this is 75, but srun reports a signal instead if it ends a rank that is slow to leave.
if [ "$output/summary.json" -nt "$started" ] && grep -q '^  "status": "stopped"' "$output/summary.json"; then
    echo "Stopped with a checkpoint; queueing this job again."
    rm -f "$started"
    job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    scontrol requeue "${job:-$SLURM_JOB_ID}"
fi
exit $status
