core_sources += files('cost_field.c', 'fast_marching.c', 'field.c', 'planner.c', 'pso.c',
                      'render.c', 'slope.c', 'study.c', 'trial.c')
