# Sloping ground and a moving goal, without the trap.
name: swarm-terrain
study: swarm
seeds: 2
parameters:
  trap_discomfort: 0
  trials: 10
grid:
  method: [pso, eikonal_local, eikonal_global]
cases:
  - {}
  - {slope_x: 0.1}
  - {slope_x: -0.1}
  - {hills: [[0, 0, 4, 2]]}
  - {goal_path: [[16, 10], [6, 10]]}
