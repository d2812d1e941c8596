core_tests += ['studies/test_config']
core_tests += ['studies/school/test_hallway', 'studies/school/test_school']
subdir('flocking')
