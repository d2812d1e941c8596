#!/bin/bash
# The evacuation paper's Figure 5: evacuation times with a trained leader and with none.
# From the repository's root: sbatch jobs/figure5.sbatch [OPTIONS OF drover run]
#SBATCH --job-name=figure5 --ntasks=11 --time=00:30:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

source jobs/body.sh || exit 1
source jobs/site.sh
run_experiment experiments/figure5.yaml "$@"
