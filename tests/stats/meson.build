runner_tests += ['stats/test_estimates']
program_tests += ['stats/test_formats', 'stats/test_summary']
