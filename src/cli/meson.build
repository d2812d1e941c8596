cli_sources = files(
  'eval.c',
  'experiment.c',
  'farming.c',
  'main.c',
  'meter.c',
  'options.c',
  'params.c',
  'plan.c',
  'run.c',
  'submit.c',
)
