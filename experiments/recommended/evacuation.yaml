# A leader learns to empty a dark room of 60 pedestrians in about 820 steps. Without a leader that
# takes over 1,200. docs/evacuation.md explains these values and the results.
study: evacuation
seeds: 6
parameters:
  pedestrians: 60
  eval_episodes: 500
  exit_bonus: 6              # pay little for reaching the exit, which many do unaided
  exit_time_bonus: 0
cases:
  - leader: none
  - leader: learned
    follower_reward: true    # and more for each pedestrian whom the leader gathers
    wall_charge: 2
    fewest_pedestrians: 1    # train on small crowds too, to practise the end of an episode
    pull_power: 0.15         # lets the leader notice its last few pedestrians
    observation_clip: 5
    alpha: 0.5
    total_timesteps: 2e6     # about 3 CPU seconds a seed
    learning_rate: 0.003
    ent_coef: 0.005          # keep exploring
    rpo_alpha: 0             # plain PPO: a small network, updated often and briefly
    num_hidden: 32
    num_envs: 16
    num_steps: 128
    num_minibatches: 8
    update_epochs: 2
    curve_points: 40
