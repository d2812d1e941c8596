# Ten agents at the paper's best setting, under each reading of what the paper leaves open.
name: school-readings
study: school
seeds: 30
grid:
  controller: [sarsa, q_learning, rules]
  goal_reward_time: [arrival, end]
  moves: [in_turn, together]
  overlook_groups: [false, true]
  rule_margin: [0, 1]
