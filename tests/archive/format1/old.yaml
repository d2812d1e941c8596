# The files beside this one were written by Drover 0.1.0 and must never be written again.
name: old
study: evacuation
seeds: 2
parameters:
  pedestrians: 5
  max_steps: 200
  total_timesteps: 4096
  num_envs: 2
  num_steps: 64
  num_minibatches: 4
  update_epochs: 2
  num_hidden: 8
  curve_points: 8
  eval_episodes: 4
