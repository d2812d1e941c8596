#!/bin/bash
# Neural flocking at the paper's scale.
# From the repository's root: sbatch jobs/flocking-full.sbatch [OPTIONS OF drover run]
#SBATCH --job-name=flocking-full --ntasks=17 --time=20:00:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

source jobs/body.sh || exit 1
source jobs/site.sh
run_experiment experiments/flocking-full.yaml "$@"
