# A transformer that trains in about a CPU minute. It is cheap because it sees only 14 pedestrians
# at a time, whereas the leaders of encodings.yaml see all 60. Short trials on seeds 101 and 102
# chose its size, and a race most of the other values. docs/encodings.md has the results.
name: small-transformer
study: evacuation
seeds: 4001..4010
parameters:
  architecture: transformer
  attention: split
  d_model: 32
  num_heads: 2
  num_blocks: 1
  dim_feedforward: 32
  use_resid: true
  dropout: 0
  pooling: max
  observed_pedestrians: 14
  raw_observations: true
  directions: 16
  action_repeat: 8
  total_timesteps: 14e6
  update_epochs: 1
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
