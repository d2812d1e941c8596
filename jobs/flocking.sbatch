#!/bin/bash
# Neural flocking at a scale that suits a laptop.
# From the repository's root: sbatch jobs/flocking.sbatch [OPTIONS OF drover run]
#SBATCH --job-name=flocking --ntasks=9 --time=00:30:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

source jobs/body.sh || exit 1
source jobs/site.sh
run_experiment experiments/flocking.yaml "$@"
