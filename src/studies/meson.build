core_sources += files('config.c', 'param.c', 'policy_weights.c', 'registry.c', 'results.c', 'run.c', 'scene.c')
subdir('school')
subdir('flocking')
subdir('swarm')
