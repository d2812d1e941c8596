# The race that chose the settings of `gravity` in ../encodings.yaml. The four races in this folder
# have the same budget, seeds and ranges. Each case trains for as many steps as take one or two CPU
# minutes. ../encodings.yaml gives the winner its ten fresh seeds.
name: race-gravity
study: evacuation
seeds: 101..104
race: {metric: eval_length_mean, budget: 12, fresh_seeds: 1}
parameters:
  architecture: gravity
  observation_clip: 5
  follower_reward: true
  follower_refund: true
  follower_time_bonus: 0
  exit_bonus: 3
  exit_time_bonus: 0
  wall_charge: 1
  rpo_alpha: 0
  num_envs: 32
  num_steps: 64
  num_minibatches: 8
  clip_vloss: false
  bootstrap_truncation: true
  share_normalisers: true
  curve_points: 54
  eval_episodes: 200
  eval_action_repeat: 2
cases:
  - {num_hidden: 32, action_repeat: 4, update_epochs: 2, total_timesteps: 100e6}
  - {num_hidden: 64, action_repeat: 8, update_epochs: 2, total_timesteps: 96e6}
  - {num_hidden: 128, action_repeat: 8, update_epochs: 1, total_timesteps: 66e6}
  - {num_hidden: 64, action_repeat: 4, update_epochs: 4, total_timesteps: 45e6}
random:
  samples: 5
  learning_rate: {log_uniform: [7e-4, 5e-3]}
  gamma: {uniform: [0.96, 0.995]}
  gae_lambda: {uniform: [0.6, 0.95]}
  ent_coef: {log_uniform: [0.001, 0.04]}
  vf_coef: {log_uniform: [0.5, 10]}
  follower_bonus: {uniform: [0, 10]}
  directions: {choice: [0, 16]}
  eval_action: {choice: [mean, sample]}
  alpha: {uniform: [0.25, 2]}
  pull_power: {log_uniform: [0.05, 1]}
