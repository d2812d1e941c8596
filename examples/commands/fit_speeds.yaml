study:
  name: speed-fit
  command: [python3, fit_speeds.py, "--rate={rate}", "--noise={noise}", "--epochs={epochs}",
            "--seed={seed}", "--folder={folder}"]
  parameters:
    rate: {default: 0.001, range: [0, 1], help: The learning rate.}
    noise: {default: 0.1, range: [0, 1], unit: m/s, help: The scatter of the measurements.}
    epochs: 40
  results:
    error: {direction: lower_is_better, unit: m/s, help: The largest error of the fitted speed.}
    free_speed: {unit: m/s}
  curves: {loss: lower_is_better}
  steps: epochs
  expected_time: 0.3s
  time_limit: 10m
seeds: 5
grid:
  rate: [0.0001, 0.003, 0.1]
