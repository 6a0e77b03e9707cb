#!/bin/bash
# An ensemble as a job array, which needs no MPI. Each job runs one slice, and requeues itself if it runs
# out of time. Without --array the same script is the merge step, which also runs any task still missing:
#
#   slices=$(sbatch --parsable --array=0-15 slurm/array.sbatch SPEC.toml RESULTS.h5)
#   sbatch --dependency=afterany:$slices slurm/array.sbatch SPEC.toml RESULTS.h5
#
# ---- Site settings. Options given to sbatch override the #SBATCH lines. ----
#SBATCH --job-name=largecons-array
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1       # the spec's `threads`
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120     # seconds left in which to save
##SBATCH --partition=
##SBATCH --account=
##SBATCH --mem-per-cpu=2G
#SBATCH --requeue
#SBATCH --open-mode=append
# module load python && source ~/venv/bin/activate
: "${LARGECONS:=largecons}"
: "${MAX_REQUEUES:=20}"
# ---- End of the site settings. ----

set -u
spec=${1:?usage: sbatch [--array=0-15] array.sbatch SPEC.toml RESULTS.h5}
results=${2:?usage: sbatch [--array=0-15] array.sbatch SPEC.toml RESULTS.h5}

command=("$LARGECONS" ensemble "$spec" -o "$results")
if [[ ${SLURM_ARRAY_TASK_ID:-} ]]; then
    first=$SLURM_ARRAY_TASK_MIN
    command+=(--slice "$((SLURM_ARRAY_TASK_ID - first))/$((SLURM_ARRAY_TASK_MAX - first + 1))")
fi

# Slurm signals only this shell, and a shell runs a trap only between commands, hence the background job.
out_of_time=
trap 'out_of_time=yes; kill -USR1 "${step:-}"' USR1
"${command[@]}" &
step=$!
wait "$step"
status=$?
[[ $out_of_time ]] || exit "$status"

wait "$step"  # the signal cut the first wait short
if [[ -s $results ]]; then
    exit 0
elif ((${SLURM_RESTART_COUNT:-0} < MAX_REQUEUES)); then
    # The bare id of an array's last job would name the whole array.
    job=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}
    echo "Out of time: requeueing job $job."
    scontrol requeue "$job"
else
    echo "$results is not complete. Submit the same command to resume." >&2
    exit 1
fi
