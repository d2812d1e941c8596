# Sarsa in the hallway, with a fifth of the usual training. It is raced on seeds alone.
study: school
race: {metric: eval_reward_mean, budget: 50, stages: 1}
parameters:
  train_episodes: 200
  test_interval: 200
  test_episodes: 1
  eval_episodes: 20
random:
  samples: 15
  alpha: {log_uniform: [0.003, 0.5]}
  epsilon: {uniform: [0, 1]}
  discount: {uniform: [0.7, 1]}
  tile_width: {uniform: [1, 12]}
