#!/bin/bash
# The four encodings, each with the settings that its race chose.
# From the repository's root: sbatch jobs/encodings.sbatch [OPTIONS OF drover run]
#SBATCH --job-name=encodings --ntasks=41 --time=00:20:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

source jobs/body.sh || exit 1
source jobs/site.sh
run_experiment experiments/encodings.yaml "$@"
