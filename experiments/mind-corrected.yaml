# Odd against even levels with the correction for the driving force: see docs/mind.md.
name: mind-corrected
study: mind
seeds: [11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
parameters:
  driving_correction: true
grid:
  level: [1, 2, 3, 4]
  angle: [0, 0.7854]
cases:
  # The paper's time step and genes.
  - {time_step: 0.001}
  # Predicted forces act for as long as an agent needs to turn.
  - {time_step: 0.004, prediction_time: 0.1}
