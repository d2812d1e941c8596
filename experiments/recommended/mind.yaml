# Two crowds meet in a corridor and form lanes. Agents of an odd level order themselves better, and
# collide far less, than those of an even one. docs/mind.md explains the results.
study: mind
seeds: 8
parameters:
  driving_correction: true  # without it the goal force outweighs the repulsion
  prediction_time: 0.1      # with the paper's single time step, all levels predict alike
  time_step: 0.004          # four times the paper's, and so four times as fast
  # angle: 0.7854           # corridors that cross at 45 degrees give stripes
grid:
  level: [0, 1, 2, 3, 4]    # level 0 ignores the others, and level n takes them to be of n - 1
