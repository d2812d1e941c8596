# Evolution with a fixed cone of view, as in the paper's Section 4: see docs/mind.md.
name: mind-evolution
study: mind
seeds: [11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
parameters:
  generations: 25
  fixed_view: true
  fixed_level: true
  driving_correction: true
  time_step: 0.02
  warmup: 2.5
  duration: 2.5
  episodes: 4
cases:
  # The four genes for which the paper gives values, with and without the correction.
  - {level: 1}
  - {level: 1, driving_correction: false}
  # Each level with genes of its own.
  - {level: 1, prediction_time: 0.1}
  - {level: 2, prediction_time: 0.1}
  - {level: 3, prediction_time: 0.1}
  - {level: 4, prediction_time: 0.1}
  # The level evolves too.
  - {fixed_level: false, prediction_time: 0.1}
