core_sources += files(
  'advice.c', 'metrics.c', 'params.c', 'render.c', 'study.c', 'training.c',
  'leaders/cost_model.c', 'leaders/eval_episode.c', 'leaders/intercept.c',
  'leaders/learned.c', 'leaders/planner.c', 'leaders/pointer.c', 'leaders/sweep.c',
  'observe/intercept_forecast.c', 'observe/leader_paths.c', 'observe/observation.c',
  'sim/cell_list.c', 'sim/geometry.c', 'sim/pedestrians.c', 'sim/room.c', 'sim/simulator.c',
)
wide_sources += files(
  'leaders/pointer_features_kernel.c',
  'observe/flocks_kernels.c', 'observe/intercept_forecast_kernels.c',
  'sim/geodesic_kernels.c', 'sim/vicsek_kernels.c',
)
