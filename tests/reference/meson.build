runner_tests += ['reference/test_updates']
