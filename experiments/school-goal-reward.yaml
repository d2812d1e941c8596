# When is the goal's reward paid? The paper's whole grid under both readings.
name: school-goal-reward
study: school
seeds: 101..130
grid:
  goal_reward_time: [arrival, end]
  agents: [1, 2, 3, 5, 10]
  alpha: [0.01, 0.05, 0.1, 0.2]
  epsilon: [0.1, 0.2, 0.3, 0.4]
