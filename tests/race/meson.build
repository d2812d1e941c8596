subdir('decisions')
program_tests += ['race/test_running', 'race/test_commands']
