# Which method gets more agents past the trap, by two settings that the paper omits.
name: swarm-map
study: swarm
seeds: 2
grid:
  method: [pso, eikonal_local]
  particles: [2, 3, 4, 6, 8, 16]
  delta: [0, 0.15, 0.3, 0.6, 1]
