#!/bin/bash
# An MPI ensemble over several nodes. Before its time limit it saves, requeues itself and later resumes.
#
#   sbatch slurm/ensemble.sbatch SPEC.toml RESULTS.h5
#
# ---- Site settings. Options given to sbatch override the #SBATCH lines. ----
#SBATCH --job-name=largecons
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1       # the spec's `threads`
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120     # seconds left in which to save
##SBATCH --partition=
##SBATCH --account=
##SBATCH --mem-per-cpu=2G
#SBATCH --requeue
#SBATCH --open-mode=append
# module load python mpi && source ~/venv/bin/activate
: "${LARGECONS:=largecons}"
: "${MPI_TYPE:=pmi2}"  # one of `srun --mpi=list`; Open MPI wants pmix
: "${MAX_REQUEUES:=20}"
# ---- End of the site settings. ----

set -u
spec=${1:?usage: sbatch ensemble.sbatch SPEC.toml RESULTS.h5}
results=${2:?usage: sbatch ensemble.sbatch SPEC.toml RESULTS.h5}

# Slurm signals only this shell, and a shell runs a trap only between commands, hence the background job.
out_of_time=
trap 'out_of_time=yes; kill -USR1 "${step:-}"' USR1
srun --mpi="$MPI_TYPE" --kill-on-bad-exit=1 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    "$LARGECONS" ensemble "$spec" -o "$results" &
step=$!
wait "$step"
status=$?
if [[ $out_of_time ]]; then
    wait "$step"  # the signal cut the first wait short
    status=$?
fi

# A job that saved and stopped also exits with 0, so only the file says that the run is complete.
if [[ -s $results ]]; then
    exit "$status"
elif [[ $out_of_time ]] && ((${SLURM_RESTART_COUNT:-0} < MAX_REQUEUES)); then
    echo "Out of time: requeueing job $SLURM_JOB_ID."
    scontrol requeue "$SLURM_JOB_ID"
else
    echo "$results is not complete. Submit the same command to resume." >&2
    exit $((status ? status : 1))
fi
