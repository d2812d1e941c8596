runner_libraries += dependency('gsl')
runner_sources += files(
  'comparison.c', 'estimates.c', 'grouping.c', 'metric.c', 'summary.c', 'winner.c',
)
