#!/bin/bash
# The evacuation paper's Figures 4 and 6 and Table 1. The transformers take nearly all of the time.
# From the repository's root: sbatch jobs/figure4-6.sbatch [OPTIONS OF drover run]
#SBATCH --job-name=figure4-6 --ntasks=21 --time=12:00:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

source jobs/body.sh || exit 1
source jobs/site.sh
run_experiment experiments/figure4-6.yaml "$@"
