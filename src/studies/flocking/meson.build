core_sources += files('benchmarks.c', 'control/controller.c', 'control/mpc.c', 'control/network.c',
                      'control/safety_filter.c', 'episode.c', 'metrics.c', 'render.c', 'rollouts.c',
                      'sim/observation.c', 'sim/world.c', 'study.c', 'train/data_loader.c',
                      'train/dataset.c', 'train/trainer.c')
wide_sources += files('control/mpc_kernels.c', 'sim/neighbour_kernels.c')
