# The text of Klepach et al., wherever it differs from the program that drew their figures.
name: as-written
study: evacuation
seeds: 10
parameters:
  total_timesteps: 3e6
  bonus_decay: max_steps
  wall_charge: 0
  unit_blend: true
  first_headings: angle
  attention: heads
  exit_token: exiting
  network_dropout: 0.1
  scale_offsets: false
grid:
  architecture: [gravity, feed_forward, transformer]
