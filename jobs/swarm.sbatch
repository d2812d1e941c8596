#!/bin/bash
# Grebennikov's particle swarm against fast marching.
# From the repository's root: sbatch jobs/swarm.sbatch [OPTIONS OF drover run]
#SBATCH --job-name=swarm --ntasks=5 --time=00:15:00
#SBATCH --signal=B:USR1@120 --requeue --open-mode=append

source jobs/body.sh || exit 1
source jobs/site.sh
run_experiment experiments/swarm.yaml "$@"
