runner_tests += ['archive/test_store']
