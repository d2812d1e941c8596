# The four encodings, each with the settings that won its race in encoding-races/, on ten seeds that
# no race has met. A run takes about one CPU minute. docs/encodings.md has the results, and the
# commands that add other crowd sizes and draw them.
name: encodings
study: evacuation
seeds: 2001..2010
parameters:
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
grid:
  fewest_pedestrians: [0, 1]   # always 60 in training, or any number from 1 to 60
cases:
  - architecture: gravity
    action_repeat: 4
    alpha: 0.99851
    directions: 16
    ent_coef: 0.00469188
    eval_action: mean
    follower_bonus: 4.9509
    gae_lambda: 0.890108
    gamma: 0.9852125
    learning_rate: 0.00188231
    num_hidden: 32
    observation_clip: 5
    pull_power: 0.0526441
    total_timesteps: 60e6
    update_epochs: 2
    vf_coef: 1.9762
  - architecture: feed_forward
    action_repeat: 8
    directions: 16
    ent_coef: 0.00394651
    follower_bonus: 7.4829
    gae_lambda: 0.940409
    gamma: 0.9941304
    learning_rate: 0.0007
    num_hidden: 128
    observed_pedestrians: 60
    raw_observations: true
    total_timesteps: 39e6
    update_epochs: 1
    vf_coef: 10
  - architecture: deep_sets
    action_repeat: 8
    ent_coef: 0.0104357
    follower_bonus: 8.1871
    gae_lambda: 0.757443
    gamma: 0.9768235
    learning_rate: 0.00133552
    observed_pedestrians: 60
    pooling: max
    raw_observations: true
    set_hidden: 64
    total_timesteps: 28e6
    update_epochs: 1
    vf_coef: 3.97655
  - architecture: transformer
    action_repeat: 8
    attention: split
    d_model: 8
    dim_feedforward: 16
    dropout: 0
    ent_coef: 0.0104357
    follower_bonus: 8.1871
    gae_lambda: 0.757443
    gamma: 0.9768235
    learning_rate: 0.00133552
    num_blocks: 1
    num_heads: 2
    observed_pedestrians: 60
    pooling: max
    raw_observations: true
    total_timesteps: 17e6
    update_epochs: 1
    use_resid: true
    vf_coef: 3.97655
