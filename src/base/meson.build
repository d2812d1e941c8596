core_sources += files(
  'arena.c', 'buffer.c', 'clock.c', 'duration.c', 'error.c', 'hash.c', 'id_map.c', 'maths.c',
  'process_tree.c', 'rng.c', 'serializer.c', 'subprocess.c', 'text.c', 'thread_pool.c', 'unicode.c',
)

version_config = configuration_data({'VERSION': meson.project_version()})
core_sources += vcs_tag(
  command: ['sh', meson.current_source_dir() / 'commit.sh', meson.project_source_root()],
  input: configure_file(input: 'version.c.in', output: 'version.c.tag',
                        configuration: version_config),
  output: 'version.c', replace_string: 'COMMIT_TAG', fallback: 'unknown')
