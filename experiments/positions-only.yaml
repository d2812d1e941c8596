# The best leader that sees only what the paper's leaders see: positions and statuses, with no
# headings and no memory. It is a smaller best-leader.yaml, and takes about 2 CPU minutes a seed.
name: positions-only
study: evacuation
seeds: 5
parameters:
  architecture: flocks
  observe_headings: false
  set_hidden: 32
  num_heads: 2
  fewest_pedestrians: 1
  exit_bonus: 0
  exit_time_bonus: 0
  wall_charge: 0
  directions: 16
  action_repeat: 8
  ent_coef: 0.04
  total_timesteps: 8e7
  learning_rate: 0.002
  gae_lambda: 0.85           # a critic that lacks the headings deserves less trust
  vf_coef: 10
  num_envs: 32
  num_steps: 128
  num_minibatches: 8
  update_epochs: 1
  clip_vloss: false
  bootstrap_truncation: true
  share_normalisers: true
  curve_points: 100
  eval_episodes: 2000
  eval_action: mean
  eval_action_repeat: 2
