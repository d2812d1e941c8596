# Two networks learn to flock, and each flies with and without the safety filter. With it, no agent
# collides. docs/flocking.md explains the results.
study: flocking
seeds: 2
parameters:
  # The teacher.
  keep_separation: true       # leaves room between the agents
  safety_margin: 0.5
  alignment_weight: 3         # matches velocities; without it the LSTM's flock mills in a circle
  teacher_noise: 1.2          # gusts, so that the data show how to recover
  mpc_iterations: 25
  # The networks, which train in a few seconds.
  trajectories: 20
  validation_trajectories: 1
  epochs: 10
  inputs: local               # an agent does not know where it is
  obstacle_inputs: proximity  # an obstacle fades with its distance
  learning_rate: 1e-2
  # The evaluation.
  eval_episodes: 20
  extra_agents: 0
  confidence: 0.95            # adds upper bounds on the collision rates
  target_radius: 5            # counts the flocks that arrive
grid:
  safety_filter: [false, true]  # both fly the same trained network
cases:
  - {task: obstacles, controller: dnn}
  - {task: collision, controller: lstm, activation: tanh}
  # Fleeing takes longer to learn, and a teacher that does not align:
  # - {task: predator, controller: dnn, alignment_weight: 0, trajectories: 50, epochs: 16}
