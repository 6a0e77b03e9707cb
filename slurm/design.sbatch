#!/bin/bash
# One large design on all the cores of its allocation. Further options go to `largecons design`.
#
#   sbatch slurm/design.sbatch GRAPH DESIGN.h5 [--weights fssc ...]
#
# ---- Site settings. Options given to sbatch override the #SBATCH lines. ----
#SBATCH --job-name=largecons-design
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --time=04:00:00
##SBATCH --partition=
##SBATCH --account=
##SBATCH --mem=32G
# module load python && source ~/venv/bin/activate
: "${LARGECONS:=largecons}"
: "${PERCENT_OF_TIME:=80}"  # the design's --time-limit; the rest is a margin for the check and the file
# ---- End of the site settings. ----

set -u
graph=${1:?usage: sbatch design.sbatch GRAPH DESIGN.h5 [OPTIONS]}
design=${2:?usage: sbatch design.sbatch GRAPH DESIGN.h5 [OPTIONS]}
shift 2

# With a limit, a design that is short of time keeps its best weights so far instead of being killed.
options=(--threads "${SLURM_CPUS_PER_TASK:-1}")
if end=$(date +%s -d "$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%e)" 2>/dev/null); then
    seconds=$(((end - $(date +%s)) * PERCENT_OF_TIME / 100))
    ((seconds > 0)) && options+=(--time-limit "$seconds")
fi

exec "$LARGECONS" design "$graph" -o "$design" "${options[@]}" "$@"
