#!/bin/bash
# Torrey's students in a hallway.
# From the repository's root: sbatch jobs/school.sbatch [OPTIONS OF drover run]
#SBATCH --job-name=school --ntasks=3 --time=00:15:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

source jobs/body.sh || exit 1
source jobs/site.sh
run_experiment experiments/school.yaml "$@"
