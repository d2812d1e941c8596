# One pointer policy for crowds of any size. pointer-search.yaml chose its settings, on other seeds.
# `drover eval ARCHIVE --set pedestrians=15` tries a smaller crowd.
name: pointer
study: evacuation
seeds: 5
parameters:
  architecture: pointer
  fewest_pedestrians: 5
  wall_charge: 0
  total_timesteps: 1e8
  curve_points: 100
  eval_episodes: 2000
