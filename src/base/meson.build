core_sources += files('arena.c', 'buffer.c', 'clock.c', 'error.c', 'hash.c', 'maths.c', 'rng.c',
                      'state.c', 'team.c', 'text.c')

version_config = configuration_data({'VERSION': meson.project_version()})
core_sources += vcs_tag(
  command: ['git', '-C', meson.project_source_root(), 'describe', '--always', '--dirty',
            '--abbrev=12', '--exclude=*'],
  input: configure_file(input: 'version.c.in', output: 'version.c.tag',
                        configuration: version_config),
  output: 'version.c', replace_string: 'COMMIT_TAG', fallback: 'unknown')
