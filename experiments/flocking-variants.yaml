# Two weaknesses of the networks in flocking.yaml, and a remedy to try for each.
name: flocking-variants
study: flocking
parameters:
  epochs: 30
  learning_rate: 1e-2
  teacher_noise: 1.2
cases:
  # Obstacles that move between episodes: eight in training, and ten in the extra trial.
  - {controller: dnn, task: obstacles, safety_margin: 0.5, random_obstacles: 3, extra_obstacles: 2}
  # An LSTM whose gradients do not go back in time.
  - {controller: lstm, task: basic, lstm_window: 1}
