core_tests += ['rl/test_rpo']
