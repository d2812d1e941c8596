#!/bin/bash
# The learned leader that empties the room fastest.
# From the repository's root: sbatch jobs/best-leader.sbatch [OPTIONS OF drover run]
#SBATCH --job-name=best-leader --ntasks=4 --time=00:30:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

source jobs/body.sh || exit 1
source jobs/site.sh
run_experiment experiments/best-leader.yaml "$@"
