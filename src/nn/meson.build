core_sources += files('adam.c', 'dense.c', 'head.c', 'lstm.c', 'mlp.c', 'weights.c')
wide_sources += files('adam_kernels.c', 'dropout.c', 'lstm_kernels.c')
core_sources += files('deep_sets.c', 'transformer/model.c')
wide_sources += files('transformer/attention.c', 'transformer/block.c', 'transformer/linear.c',
                      'transformer/norm.c', 'transformer/passes.c')
