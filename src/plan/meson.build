runner_sources += files(
  'distribution.c', 'expand.c', 'files.c', 'param_value.c', 'parents.c', 'plan.c', 'race_section.c',
  'seeds.c', 'study_key.c', 'sweep.c', 'top_level.c',
  'yaml/decimal_comma.c', 'yaml/node.c', 'yaml/parser.c',
)
yaml = dependency('yaml-0.1')

runner_libraries += yaml
