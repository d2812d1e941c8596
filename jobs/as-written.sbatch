#!/bin/bash
# The evacuation paper as its text describes it, where that differs from its program.
# From the repository's root: sbatch jobs/as-written.sbatch [OPTIONS OF drover run]
#SBATCH --job-name=as-written --ntasks=11 --time=02:00:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

source jobs/body.sh || exit 1
source jobs/site.sh
run_experiment experiments/as-written.yaml "$@"
