core_sources += files('config.c', 'param.c', 'registry.c', 'results.c', 'run.c', 'scene.c')
