core_sources += files('hallway.c', 'params.c', 'pictures.c', 'students.c', 'study.c')
wide_sources += files('batch.c')
