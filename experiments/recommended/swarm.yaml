# A first experiment with the swarm study.
study: swarm
seeds: 2
