# Why some of the paper's leaders never learn. Failures are common at alpha 4, and show within the
# first third of Figure 7's training. Each case after the first changes one thing.
name: evacuation-failures
study: evacuation
seeds: 6
parameters: {alpha: 4, total_timesteps: 1e6, anneal_timesteps: 3e6, curve_points: 10, eval_episodes: 50}
cases:
  - {}
  - {wall_charge: 1}
  - {rpo_alpha: 0}
  - {pull_power: 0.3}
