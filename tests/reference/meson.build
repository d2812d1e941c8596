runner_tests += ['reference/test_transitions', 'reference/test_updates']
core_tests += ['reference/test_building']
