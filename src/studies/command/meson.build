runner_sources += files('arguments.c', 'code.c', 'guard.c', 'keeper.c', 'log.c', 'report_line.c',
                        'reports.c', 'study.c')
runner_sources += files('../../plan/command_study.c')
