study:
  name: sb3-ppo
  command: [python3, sb3_ppo.py, "{folder}"]
  parameters:
    environment: CartPole-v1
    learning_rate: 0.001
    total_timesteps: 30_000
  results: {eval_return: higher_is_better}
  curves: {episode_return: higher_is_better}
  steps: total_timesteps
  expected_time: 20s
seeds: 2
grid:
  learning_rate: [0.0001, 0.001]
