program_tests += ['tools/test_layers', 'tools/test_measuring', 'tools/test_scripts']
