# The race that chose among the last candidates for flocking-safe.yaml: see docs/flocking.md.
# The filter prevents collisions in any case, so the race asks how near the flock gets to its target.
name: flocking-search
study: flocking
seeds: [201, 202, 203, 204, 205, 206]
race: {metric: more_obstacles_target_distance_mean}
parameters:
  task: obstacles
  safety_filter: true
  keep_separation: true
  alignment_weight: 3
  mpc_iterations: 25
  teacher_noise: 1.2
  trajectories: 20
  validation_trajectories: 1
  epochs: 10
  inputs: local
  eval_episodes: 15
  extra_agents: 0
grid:
  safety_margin: [0.5, 1]
  obstacle_inputs: [points, proximity]
cases:
  - {activation: sigmoid, dnn_layers: 5, learning_rate: 1e-2}
  - {activation: tanh, dnn_layers: 3, learning_rate: 3e-3}
