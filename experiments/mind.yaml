# Zanlungo's pedestrians with a theory of mind: see docs/mind.md.
name: mind
study: mind
seeds: 10
grid:
  level: [0, 1, 2, 3, 4]
cases:
  # The paper's settings: lanes in one corridor, stripes where two cross at 45 degrees.
  - {angle: 0}
  - {angle: 0.7854}
  # Predicted forces act for as long as an agent needs to turn, instead of for one time step.
  - {angle: 0, prediction_time: 0.1, time_step: 0.004}
  - {angle: 0.7854, prediction_time: 0.1, time_step: 0.004}
  # The same, with the strength of repulsion that evolution finds below.
  - {angle: 0, prediction_time: 0.1, time_step: 0.004, strength: 1.5}
  - {angle: 0.7854, prediction_time: 0.1, time_step: 0.004, strength: 1.5}
  # Evolution from random genes. The level is one of them, so the grid does not multiply this case.
  - {generations: 25, warmup: 0, duration: 2.5, time_step: 0.02}
