core_sources += files('actor.c', 'actor_tactic.c', 'benchmarks.c', 'cells.c', 'columns.c', 'drill.c',
                      'network.c', 'observation.c', 'outlook.c', 'params.c', 'pedestrians.c',
                      'pictures.c', 'room.c', 'room_check.c', 'rpo_coach.c', 'simulator.c',
                      'study.c', 'sweep_tactic.c', 'tactic.c', 'training.c', 'walls.c')
wide_sources += files('gravity_kernel.c', 'motion_kernels.c', 'walking_kernels.c')
