core_tests += ['nn/test_mlp']
core_tests += ['nn/test_lstm']
core_tests += ['nn/test_encoders', 'nn/test_encoder_runs']
