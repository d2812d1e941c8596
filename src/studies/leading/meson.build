core_sources += files('architecture.c', 'encodings.c', 'intercept_rule.c')
wide_sources += files('gravity_kernel.c')
