subdir('decisions')
runner_sources += files('record.c', 'session.c')
