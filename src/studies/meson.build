core_sources += files('config.c', 'param.c', 'policy_file.c', 'policy_weights.c', 'registry.c',
                      'results.c', 'run.c', 'scene.c')
subdir('evacuation')
# The C library, which is all that a wheel holds, uses no other study.
if get_option('wheel')
  subdir_done()
endif
subdir('school')
subdir('flocking')
subdir('swarm')
subdir('mind')
