# Forty people who do not know the way leave a small office: alone, behind a scripted leader, and
# behind one that learns. `drover view` draws the plan, and docs/building.md explains the rest.
# This is a research tool, and certifies no building.
study: building
seeds: 2
parameters:
  # floor_plan: plan.wkt           # your own walkable area: WKT in metres, or a file of it
  # exits: [[0, 6, 0.5, 8]]        # left, bottom, right, top; needed with a plan of your own
  # start_areas: [[1, 1, 19, 13]]  # without these, people start anywhere
  pedestrians: 40
  informed: 0                      # the share who know the way out
  radius: 0.15                     # with these two values, doors let as many people through
  time_gap: 0.75                   # as they do in experiments
  total_timesteps: 4e5             # a step is a second; a larger building needs more
  eval_episodes: 30
grid:
  leader: [none, intercept, learned]
