core_tests += ['studies/test_config']
