# The four encodings, each with the settings that won its race in encoding-races/, on ten seeds that
# took no part in the choice. The steps are scaled so that all four take the same CPU time.
# docs/encodings.md has the results, and the commands that add other crowd sizes and draw them.
name: encodings
study: evacuation
seeds: 1011..1020
parameters:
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
  directions: 16
  curve_points: 54
  eval_episodes: 400
  eval_action: sample
  eval_action_repeat: 2
grid:
  fewest_pedestrians: [0, 1]   # always 60 in training, or any number from 1 to 60
cases:
  - architecture: gravity
    alpha: 1.07661
    pull_power: 0.270648
    observation_clip: 5
    num_hidden: 32
    action_repeat: 4
    total_timesteps: 260e6
    update_epochs: 2
    learning_rate: 0.00234598
    gamma: 0.9933001
    gae_lambda: 0.788774
    ent_coef: 0.00736174
    vf_coef: 2.31253
    follower_bonus: 5.46528
  - architecture: feed_forward
    observed_pedestrians: 60
    raw_observations: true
    num_hidden: 64
    action_repeat: 8
    total_timesteps: 245e6
    update_epochs: 2
    learning_rate: 0.0007
    gamma: 0.9922807
    gae_lambda: 0.95
    ent_coef: 0.0108793
    vf_coef: 10
    follower_bonus: 7.3035
  - architecture: deep_sets
    observed_pedestrians: 60
    raw_observations: true
    set_hidden: 64
    pooling: max
    action_repeat: 8
    total_timesteps: 140e6
    update_epochs: 1
    learning_rate: 0.00234598
    gamma: 0.9933001
    gae_lambda: 0.788774
    ent_coef: 0.00736174
    vf_coef: 2.31253
    follower_bonus: 5.46528
  - architecture: transformer
    observed_pedestrians: 60
    raw_observations: true
    attention: split
    d_model: 16
    num_heads: 1
    num_blocks: 1
    dim_feedforward: 32
    use_resid: true
    dropout: 0
    pooling: max
    action_repeat: 8
    total_timesteps: 41e6
    update_epochs: 1
    learning_rate: 0.00234598
    gamma: 0.9933001
    gae_lambda: 0.788774
    ent_coef: 0.00736174
    vf_coef: 2.31253
    follower_bonus: 5.46528
