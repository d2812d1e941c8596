program_tests += ['install/test_prefix', 'install/test_help']
