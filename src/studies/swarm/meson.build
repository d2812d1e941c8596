core_sources += files('field.c', 'ground.c', 'marching.c', 'params.c', 'pictures.c', 'planner.c',
                      'pso.c', 'study.c', 'trial.c')
