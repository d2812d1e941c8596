core_sources += files(
  'adam.c', 'deep_sets.c', 'dense.c', 'lstm.c', 'mlp.c', 'set_attention.c', 'weights.c',
  'transformer/model.c',
)
wide_sources += files(
  'adam_kernels.c', 'dropout_kernels.c', 'lstm_kernels.c',
  'transformer/attention.c', 'transformer/block.c', 'transformer/forward_backward.c',
  'transformer/linear.c', 'transformer/norm.c',
)
