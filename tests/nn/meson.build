core_tests += ['nn/test_mlp']
