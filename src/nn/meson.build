core_sources += files('adam.c', 'dense.c', 'head.c', 'lstm.c', 'mlp.c', 'weights.c')
wide_sources += files('adam_kernels.c', 'dropout.c', 'lstm_kernels.c')
