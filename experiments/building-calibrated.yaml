# The crowd that matches experiments at doors: 1.9 persons per metre and second, where JuPedSim's
# defaults give about 1.1. Copy `radius` and `time_gap` into an experiment of your own.
# Here 100 people leave a room through a corridor of 1, 1.6 or 2.4 m (docs/building-validation.md).
name: building-calibrated
study: building
seeds: 3
parameters:
  radius: 0.15
  time_gap: 0.75
  pedestrians: 100
  start_areas: [[0.5, 0.5, 9.5, 9.5]]
  exits: [[12.5, 0, 13, 10]]
  eval_episodes: 5
cases:
  - floor_plan: POLYGON ((0 0, 10 0, 10 4.5, 13 4.5, 13 5.5, 10 5.5, 10 10, 0 10, 0 0))
  - floor_plan: POLYGON ((0 0, 10 0, 10 4.2, 13 4.2, 13 5.8, 10 5.8, 10 10, 0 10, 0 0))
  - floor_plan: POLYGON ((0 0, 10 0, 10 3.8, 13 3.8, 13 6.2, 10 6.2, 10 10, 0 10, 0 0))
