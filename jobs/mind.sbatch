#!/bin/bash
# Zanlungo's pedestrians with a theory of mind.
# From the repository's root: sbatch jobs/mind.sbatch [OPTIONS OF drover run]
#SBATCH --job-name=mind --ntasks=9 --time=00:15:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

source jobs/body.sh || exit 1
source jobs/site.sh
run_experiment experiments/mind.yaml "$@"
