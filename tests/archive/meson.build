runner_tests += ['archive/test_damage', 'archive/test_description', 'archive/test_lock',
                 'archive/test_writer']
program_tests += ['archive/test_additions', 'archive/test_commands', 'archive/test_file',
                  'archive/test_format1', 'archive/test_guards', 'archive/test_lineage',
                  'archive/test_users_studies']
