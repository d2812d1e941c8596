# Figures 4 and 6 and Table 1 of Klepach et al.: three encodings of the crowd.
name: figure4-6
study: evacuation
seeds: 10
parameters:
  total_timesteps: 25e6
  curve_points: 500
grid:
  architecture: [gravity, feed_forward, transformer]
  pedestrians: [15, 60]
