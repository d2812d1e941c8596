# The race behind the values in recommended/school.yaml, on seeds that are not used there.
name: school-race
study: school
seeds: 201..230
race: {metric: eval_reward_mean}
grid:
  goal_reward_time: [arrival, end]
  alpha: [0.01, 0.05, 0.1, 0.2]
  epsilon: [0.1, 0.2, 0.3, 0.4]
