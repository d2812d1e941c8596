# Each folder adds the paths of its CMocka programs, without ".c", to core_tests (the core alone) or
# runner_tests (with MPI, HDF5 and libyaml). Each program is a test in the suite of its folder.
core_tests = []
runner_tests = []

cmocka = dependency('cmocka')
test_support = declare_dependency(
  link_with: static_library('test_support', 'support/study_checks.c', dependencies: [core, cmocka],
                            include_directories: '.'),
  include_directories: '.', dependencies: [core, cmocka])
test_environment = {
  'CMOCKA_MESSAGE_OUTPUT': 'TAP',
  'DROVER_SOURCE_DIR': meson.project_source_root(),
}

subdir('base')
subdir('studies')

foreach path : core_tests + (get_option('program') ? runner_tests : [])
  program = executable(path.underscorify(), path + '.c',
                       dependencies: path in core_tests ? test_support : [test_support, runner])
  test(path, program, suite: path.split('/')[0], protocol: 'tap', env: test_environment,
       timeout: 600)
endforeach
