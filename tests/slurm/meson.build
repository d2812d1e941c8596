program_tests += ['slurm/test_slurm']
