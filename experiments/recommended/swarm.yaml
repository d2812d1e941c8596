# Five agents get past a trap by three methods. Nearly all arrive, where the defaults bring 4%
# through. docs/swarm.md explains the results.
study: swarm
seeds: 4
parameters:
  trap_radius: 2             # metres; a larger trap holds more agents
  # hills: [[-8, 0, 3, 1]]   # x, y, radius, height: agents are slower uphill
  # goal_path: [[16, 8]]     # the goal walks to this point and back
cases:
  - {method: pso, particles: 2}       # a small swarm steps partly at random, and so escapes
  - {method: eikonal_local, sight: 3} # sees round the trap's ends
  - {method: eikonal_global}          # knows the whole map, and finds the cheapest way
