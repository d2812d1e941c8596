# A small transformer on the paper's observation, which trains in about a CPU minute. Its values won
# a race like encoding-races/transformer.yaml, but without follower_refund. It has had more tuning
# than the leaders of encodings.yaml, and so is no part of that comparison.
name: small-transformer
study: evacuation
seeds: 3001..3010
parameters:
  architecture: transformer
  attention: split
  d_model: 8
  num_heads: 2
  num_blocks: 1
  dim_feedforward: 16
  use_resid: true
  dropout: 0
  pooling: max
  observed_pedestrians: 60
  raw_observations: true
  directions: 16
  action_repeat: 8
  total_timesteps: 12e6
  update_epochs: 2
  learning_rate: 0.00188231
  gamma: 0.9852125
  gae_lambda: 0.890108
  ent_coef: 0.00469188
  vf_coef: 1.9762
  follower_bonus: 4.9509
  follower_reward: true
  follower_refund: true
  follower_time_bonus: 0
  exit_bonus: 3
  exit_time_bonus: 0
  wall_charge: 1
  num_envs: 32
  num_steps: 64
  num_minibatches: 8
  clip_vloss: false
  bootstrap_truncation: true
  share_normalisers: true
  curve_points: 54
  eval_episodes: 200
  eval_action_repeat: 2
  eval_action: mean
