# A wide hall with an exit at each end: no leader against one and two trained leaders.
name: room-two-exits
study: evacuation
seeds: 5
parameters:
  room_width: 4
  exits: [[-2, -0.5], [2, 0.5]]
  leader_starts: [[-0.2, 0], [0.2, 0]]
  max_steps: 4000
  architecture: pointer
  wall_charge: 0
  total_timesteps: 8e6
  evolution_pairs: 24
  eval_episodes: 300
  eval_max_steps: 20000
cases:
  - {leader: none}
  - {leaders: 1}
  - {leaders: 2}
