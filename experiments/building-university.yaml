# One leader for 100 people who do not know their way out of a university building in Wuppertal.
# The plan is not part of Drover. Copy examples/geometry/BUW.wkt from JuPedSim to this folder.
name: building-university
study: building
seeds: [101, 102, 103, 104]
parameters:
  floor_plan: BUW.wkt
  exits:                        # the nine doors in the outer wall, clockwise from the west
    - [11.23, 18.62, 11.73, 20.42]
    - [19.33, 37.25, 21.33, 37.75]
    - [30.11, 37.25, 32.11, 37.75]
    - [55.3, 27.03, 55.8, 28.63]
    - [51.59, 11.19, 52.59, 11.69]
    - [49.36, 11.19, 50.47, 11.69]
    - [43.46, 11.19, 44.58, 11.69]
    - [36.94, 11.19, 40.29, 11.69]
    - [30.34, 11.19, 31.74, 11.69]
  start_areas: [[11.73, 11.69, 55.3, 37.25]]   # indoors
  pedestrians: 100
  informed: 0
  eval_episodes: 100
grid:
  leader: [none, intercept, learned]
