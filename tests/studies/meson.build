core_tests += ['studies/test_config']
core_tests += ['studies/school/test_hallway', 'studies/school/test_school']
subdir('flocking')
core_tests += ['studies/swarm/test_marching', 'studies/swarm/test_pso', 'studies/swarm/test_swarm']
subdir('mind')
subdir('evacuation')
