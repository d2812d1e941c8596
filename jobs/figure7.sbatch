#!/bin/bash
# The evacuation paper's Figure 7: the gravity encoding's exponent.
# From the repository's root: sbatch jobs/figure7.sbatch [OPTIONS OF drover run]
#SBATCH --job-name=figure7 --ntasks=21 --time=00:30:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

source jobs/body.sh || exit 1
source jobs/site.sh
run_experiment experiments/figure7.yaml "$@"
