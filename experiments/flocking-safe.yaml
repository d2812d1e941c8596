# The recommended networks with and without the safety filter: see docs/flocking.md.
# The filter is no part of training, so both runs of a seed fly the same weights.
name: flocking-safe
study: flocking
seeds: [11, 12, 13, 14, 15]
parameters:
  keep_separation: true
  safety_margin: 0.5
  alignment_weight: 3
  mpc_iterations: 25
  teacher_noise: 1.2
  trajectories: 20
  validation_trajectories: 1
  epochs: 10
  inputs: local
  obstacle_inputs: proximity
  learning_rate: 1e-2
  extra_agents: 0
  confidence: 0.95
  target_radius: 5
grid:
  safety_filter: [false, true]
cases:
  - {controller: dnn, task: basic}
  - {controller: dnn, task: collision}
  - {controller: dnn, task: obstacles}
  # Fleeing takes longer to learn, and a teacher that does not align.
  - {controller: dnn, task: predator, alignment_weight: 0, trajectories: 50, epochs: 16}
  - {controller: lstm, task: basic, activation: tanh}
  - {controller: lstm, task: collision, activation: tanh}
  # The teacher, to show how often it arrives.
  - {controller: centralised, task: obstacles}
