# The race that chose pull_power and learning_rate in recommended/evacuation.yaml, on other seeds.
name: evacuation-search
study: evacuation
seeds: 201..210
race: {metric: eval_length_mean, fresh_seeds: 4}
parameters:
  observation_clip: 5
  alpha: 0.5
  follower_reward: true
  exit_time_bonus: 0
  wall_charge: 1
  total_timesteps: 2e6
  num_envs: 16
  num_steps: 128
  num_minibatches: 8
  update_epochs: 2
  num_hidden: 32
  rpo_alpha: 0
  eval_episodes: 200
  curve_points: 40
grid:
  pull_power: [0.15, 0.3, 1]
  exit_bonus: [3, 6]
  learning_rate: [0.0015, 0.003]
