cli_sources = files(
  'experiment.c',
  'main.c',
  'options.c',
  'params.c',
  'plan.c',
)
