# Torrey's whole grid of 800 learning curves, and the rule-based agents at each crowd size.
name: school
study: school
seeds: 10
grid:
  controller: [sarsa, rules]
  agents: [1, 2, 3, 5, 10]
  alpha: [0.01, 0.05, 0.1, 0.2]
  epsilon: [0.1, 0.2, 0.3, 0.4]
