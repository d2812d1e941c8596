core_sources += files('diagnosis.c', 'environment_study.c', 'episode.c', 'library.c', 'probe.c')
core_libraries += cc.find_library('dl', required: false)
if not get_option('wheel')
  install_headers('../../../include/drover/environment.h', subdir: 'drover')
endif
