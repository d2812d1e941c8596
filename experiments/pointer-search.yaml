# The short sweep that chose the settings of pointer.yaml. Its seeds are not used there.
name: pointer-search
study: evacuation
seeds: [101, 102]
parameters:
  architecture: pointer
  fewest_pedestrians: 5
  wall_charge: 0
  total_timesteps: 15e6
  eval_episodes: 1000
grid:
  evolution_sigma: [0.05, 0.1]
  evolution_rate: [0.02, 0.05]
