# Grebennikov's experiment, five agents and 100 trials, over a range of trap sizes.
name: swarm
study: swarm
seeds: 2
grid:
  method: [pso, eikonal_local, eikonal_global]
  topology: [full, von_neumann, ring]
  trap_radius: [0.5, 0.75, 1, 1.25, 1.5, 2, 4]
