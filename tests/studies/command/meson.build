runner_tests += ['studies/command/test_definition', 'studies/command/test_reports',
                 'studies/command/test_runs']
program_tests += ['studies/command/test_program']
