api_sources = files('building.c', 'library.c', 'policy.c', 'simulator.c', 'stored_run.c')
api_includes = include_directories('../../include')
api_objects = static_library('drover_api', api_sources, include_directories: api_includes,
                             dependencies: core, gnu_symbol_visibility: 'hidden')
api = declare_dependency(link_with: api_objects, include_directories: api_includes,
                         dependencies: core)

# A wheel has its own copy, inside the package (python/meson.build).
if not get_option('wheel')
  api_library = shared_library('drover', link_whole: api_objects, dependencies: core,
                               version: meson.project_version(), install: true)
  alias_target('library', api_library)
  install_headers('../../include/drover/drover.h', subdir: 'drover')
  import('pkgconfig').generate(
    name: 'Drover', filebase: 'drover', libraries: ['-L${libdir}', '-ldrover'],
    description: 'An evacuation simulator and its stored policies')
endif
