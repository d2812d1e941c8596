runner_tests += ['race/decisions/test_race']

# Built here so that the compiler's warnings and the linters reach it.
if get_option('program')
  executable('race-benchmark', '../../../tools/race_benchmark/driver.c', dependencies: runner)
endif
