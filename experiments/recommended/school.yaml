# Ten students learn to chat and still reach class, beside students who follow two rules.
# The learners earn about 40 and the rules 50. docs/school.md explains the results.
study: school
seeds: 20
parameters:
  agents: 10
cases:
  - controller: sarsa
    goal_reward_time: end   # paid on entering, as by default, it teaches them to leave early
    alpha: 0.1              # the paper's learning rate and exploration are then the best
    epsilon: 0.4
  - controller: rules
    rule_margin: 1          # with no step to spare, 8% are late
