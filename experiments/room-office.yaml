# Two offices behind doors, and an open floor with two partitions, round one exit.
name: room-office
study: evacuation
seeds: 4
parameters:
  room_width: 3
  walls:
    - [-1.5, 0.2, -1, 0.2]   # the offices' front, with two doors
    - [-0.5, 0.2, 0.5, 0.2]
    - [1, 0.2, 1.5, 0.2]
    - [0, 0.2, 0, 1]         # between the offices
    - [-0.8, -1, -0.8, -0.5] # the partitions
    - [0.8, -1, 0.8, -0.5]
  leader_starts: [[-0.2, -0.2], [0.2, -0.2]]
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
