core_tests += ['studies/test_config']
subdir('school')
subdir('flocking')
subdir('swarm')
subdir('mind')
subdir('evacuation')
subdir('building')
subdir('environment')
subdir('command')
