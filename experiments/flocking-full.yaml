# Neural flocking with the paper's 10,000 epochs, from its undisturbed teacher and from one in gusts.
name: flocking-full
study: flocking
parameters:
  epochs: 10000
  safety_margin: 0.5
grid:
  task: [basic, collision, obstacles, predator]
  controller: [dnn, lstm, centralised, distributed, reynolds]
  teacher_noise: [0, 1.2]
