# The race behind the size of the swarm in recommended/swarm.yaml, on seeds that are not used there.
name: swarm-race
study: swarm
seeds: 101..106
parameters: {trials: 25}
race: {metric: arrived_mean, fresh_seeds: 4}
grid:
  particles: [2, 3, 4, 6, 16]
