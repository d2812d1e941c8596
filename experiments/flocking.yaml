# Neural flocking with the paper's data and networks, but 30 epochs: see docs/flocking.md.
name: flocking
study: flocking
parameters:
  epochs: 30
  learning_rate: 1e-2
  teacher_noise: 1.2
  safety_margin: 0.5
grid:
  controller: [dnn, lstm, centralised, distributed, reynolds]
cases:
  - {task: basic}
  - {task: collision}
  - {task: obstacles}
  - {task: predator}
  # The reading under which the flock has the diameter of the paper's Table 2.
  - {task: collision, keep_separation: true}
  # A teacher that nothing disturbs, as in the paper.
  - {task: basic, teacher_noise: 0}
