# The leaders that need no training, in the paper's room.
name: scripted-leaders
study: evacuation
seeds: 10
cases:
  - {leader: none, eval_episodes: 200}
  - {leader: random, eval_episodes: 200}
  - {leader: sweep, eval_episodes: 200}
  - {leader: intercept, eval_episodes: 200}
  - {leader: planner, eval_episodes: 20}
