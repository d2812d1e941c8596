core_sources += files('crowd.c', 'model.c')
wide_sources += files('move_kernel.c')
