program_tests += ['slurm/test_slurm', 'slurm/test_own_program']
