# A first look: gravity leaders, trained briefly, against the same crowds with no leader.
name: quickstart
study: evacuation
seeds: 2
parameters:
  total_timesteps: 2e6
  eval_episodes: 500
  curve_points: 40
grid:
  leader: [learned, none]
