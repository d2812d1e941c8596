core_sources += files('actor.c', 'actor_tactic.c', 'benchmarks.c', 'cells.c', 'columns.c', 'drill.c',
                      'evolution_coach.c', 'intercept_tactic.c', 'network.c', 'observation.c',
                      'outlook.c', 'params.c', 'pedestrians.c', 'pictures.c', 'planner_tactic.c',
                      'pointer.c', 'pursuit.c', 'room.c', 'room_check.c', 'rpo_coach.c',
                      'simulator.c', 'study.c', 'sweep_tactic.c', 'tactic.c', 'training.c', 'walls.c')
wide_sources += files('candidate_kernel.c', 'gravity_kernel.c', 'motion_kernels.c',
                      'pointer_kernel.c', 'pursuit_kernels.c', 'walking_kernels.c')
