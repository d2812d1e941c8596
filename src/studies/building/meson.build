subdir('floor_plan')
subdir('crowd')
core_sources += files('episode.c', 'leader.c', 'params.c', 'render.c', 'simulation.c', 'study.c',
                      'training.c')
