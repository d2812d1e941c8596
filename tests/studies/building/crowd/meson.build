core_tests += ['studies/building/crowd/test_crowd']
