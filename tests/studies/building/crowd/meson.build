core_tests += ['studies/building/crowd/test_crowd']
program_tests += ['studies/building/crowd/test_calibration']
