# The gravity leader's training, scaled down until a run takes a tenth of a second.
study: evacuation
race: {metric: eval_length_mean, budget: 50}
parameters:
  pedestrians: 10
  speed: 0.04
  leader_radius: 0.35
  follower_reward: true
  max_steps: 300
  num_hidden: 16
  num_envs: 4
  num_steps: 256
  num_minibatches: 4
  total_timesteps: 73728
  curve_points: 9
  eval_episodes: 10
random:
  samples: 30
  learning_rate: {log_uniform: [3.0e-4, 0.1]}
  alpha: {uniform: [0.5, 5]}
  update_epochs: {uniform: [1, 8]}
  gamma: {uniform: [0.8, 0.999]}
  clip_coef: {log_uniform: [0.05, 0.8]}
  rpo_alpha: {uniform: [0, 1]}
