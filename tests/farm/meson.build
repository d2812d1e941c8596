runner_tests += ['farm/test_parts']
program_tests += ['farm/test_run', 'farm/test_same_bits', 'farm/test_stops', 'farm/test_eval',
                  'farm/test_submit', 'farm/test_faults']
