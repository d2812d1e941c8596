runner_sources += files(
  'cores.c', 'crash_isolation.c', 'farm.c', 'job_size.c', 'master.c', 'message.c', 'nodes.c',
  'race_master.c', 'run_queue.c', 'schedule.c', 'signals.c', 'worker.c',
  'launch/control_socket.c', 'launch/orphans.c', 'launch/rank.c', 'launch/spawn.c',
  'launch/supervisor.c',
  'slurm/script.c',
)

runner_sources += custom_target(
  'job_body', input: '../../jobs/body.sh', output: 'job_body.c', capture: true,
  command: [find_program('sed'), '-f', files('slurm/job_body.sed'), '@INPUT@'])

if get_option('b_sanitize').contains('address')
  runner_libraries += declare_dependency(compile_args: '-DKEEP_MPI_MODULES')
endif
