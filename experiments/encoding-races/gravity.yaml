# The race that chose the settings of `gravity` in ../encodings.yaml. The four races in this folder
# have the same budget, seeds and ranges. Each case trains for as many steps as take two to three CPU
# minutes on an AMD Zen 5. ../encodings.yaml runs the winner on ten fresh seeds.
name: race-gravity
study: evacuation
seeds: 1001..1010
race: {metric: eval_length_mean, budget: 10, fresh_seeds: 2}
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
  eval_episodes: 400
  eval_action_repeat: 2
cases:
  - {num_hidden: 32, action_repeat: 4, update_epochs: 2, total_timesteps: 300e6}
  - {num_hidden: 64, action_repeat: 8, update_epochs: 2, total_timesteps: 260e6}
  - {num_hidden: 128, action_repeat: 8, update_epochs: 1, total_timesteps: 220e6}
  - {num_hidden: 64, action_repeat: 4, update_epochs: 1, total_timesteps: 220e6}
random:
  samples: 4
  learning_rate: {log_uniform: [7e-4, 3e-3]}
  gamma: {uniform: [0.975, 0.995]}
  gae_lambda: {uniform: [0.75, 0.95]}
  ent_coef: {log_uniform: [0.003, 0.02]}
  vf_coef: {log_uniform: [1.5, 10]}
  follower_bonus: {uniform: [4, 9]}
  directions: {choice: [0, 16]}
  eval_action: {choice: [mean, sample]}
  alpha: {uniform: [0.5, 1.5]}
  pull_power: {log_uniform: [0.03, 0.3]}
