# What gets an agent out of the trap: a careless search, a longer step or a longer sight.
name: swarm-search
study: swarm
seeds: 2
grid:
  trap_radius: [1, 2, 4]
cases:
  - {method: pso, particles: 16, iterations: 0}
  - {method: pso, particles: 4, iterations: 0}
  - {method: pso, particles: 4, iterations: 2}
  - {method: pso, delta: 0}
  - {method: eikonal_local, delta: 0}
  - {method: eikonal_local, sight: 3}
