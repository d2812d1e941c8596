core_sources += files('agent.c', 'normaliser.c', 'rollout.c', 'rpo.c', 'update.c')
wide_sources += files('loss.c', 'normaliser_kernel.c')
