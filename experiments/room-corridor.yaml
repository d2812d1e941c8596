# A corridor with the exit at one end. The crowd starts in four side rooms.
name: room-corridor
study: evacuation
seeds: 4
parameters:
  room_width: 3
  exits: [[1.5, 0]]
  walls:
    - [-1.5, 0.3, -1, 0.3]   # the corridor's upper side, with two doors
    - [-0.5, 0.3, 0.5, 0.3]
    - [1, 0.3, 1.5, 0.3]
    - [-1.5, -0.3, -1, -0.3] # its lower side
    - [-0.5, -0.3, 0.5, -0.3]
    - [1, -0.3, 1.5, -0.3]
    - [0, 0.3, 0, 1]         # between the rooms
    - [0, -0.3, 0, -1]
  start_areas: [[-1.5, 0.3, 1.5, 1], [-1.5, -1, 1.5, -0.3]]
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
