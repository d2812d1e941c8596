runner_tests += ['plan/test_expansion', 'plan/test_files', 'plan/test_random']
program_tests += ['plan/test_commands', 'plan/test_init', 'plan/test_locales']
