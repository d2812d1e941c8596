# Figure 7 of Klepach et al.: the exponent of the pseudo-gravitational encoding.
name: figure7
study: evacuation
seeds: 20
parameters:
  total_timesteps: 3e6
grid:
  alpha: [1, 2, 3, 4, 5]
  pedestrians: [15, 60]
