# The best learned leader: one policy for crowds of any size, after about 12 CPU minutes a seed.
# Short trials on seed 101 chose these values. docs/leaders.md explains them and has the results.
name: best-leader
study: evacuation
seeds: 3
parameters:
  architecture: flocks
  set_hidden: 48
  set_layers: 3
  num_heads: 2
  num_hidden: 96
  fewest_pedestrians: 1      # small crowds are cheap, and practise the end of an episode
  exit_bonus: 0              # the reward is minus the episode's length, and nothing else
  exit_time_bonus: 0
  wall_charge: 0
  directions: 16
  action_repeat: 8
  ent_coef: 0.035            # keep exploring
  total_timesteps: 3.5e8
  learning_rate: 0.002
  gae_lambda: 0.75
  vf_coef: 10                # let the critic, whose gradient is less noisy, shape the encoder
  num_envs: 32
  num_steps: 128
  num_minibatches: 8
  update_epochs: 1
  clip_vloss: false
  bootstrap_truncation: true
  share_normalisers: true
  curve_points: 100
  eval_episodes: 4000
  eval_action: mean
  eval_action_repeat: 2
