# Figure 5 of Klepach et al.: the chance that the room is not yet empty at time t, with a trained
# leader and with none. Each has 5,000 episodes, over five seeds, with time for all to finish.
name: figure5
study: evacuation
seeds: 5
parameters:
  total_timesteps: 3e6
  eval_episodes: 1000
  eval_max_steps: 1e6
grid:
  leader: [learned, none]
