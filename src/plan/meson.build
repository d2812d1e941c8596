runner_sources += files()
