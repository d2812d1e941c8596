runner_libraries += dependency('gsl')
runner_sources += files('comparison.c', 'estimates.c', 'factors.c', 'metric.c', 'outlook.c',
                        'significance.c', 'summary.c')
