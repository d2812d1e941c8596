program_tests += ['tools/test_scripts']
