# Each folder adds the paths of its CMocka programs, without ".c", to core_tests (the core alone) or
# runner_tests (with MPI, HDF5 and libyaml). Each program is a test in the suite of its folder,
# and so is each pytest file that a folder adds, without ".py", to program_tests (see conftest.py).
core_tests = []
runner_tests = []
program_tests = []

cmocka = dependency('cmocka')
test_support = declare_dependency(
  link_with: static_library('test_support', 'support/study_checks.c', dependencies: [core, cmocka],
                            include_directories: '.'),
  include_directories: '.', dependencies: [core, cmocka, dependency('iconv')])
test_environment = {
  'CMOCKA_MESSAGE_OUTPUT': 'TAP',
  'DROVER_SOURCE_DIR': meson.project_source_root(),
}

# Linked whole, this registry takes the place of the core's.
toy = declare_dependency(
  link_whole: static_library('toy', 'support/toy_study.c', '../src/studies/registry.c',
                             c_args: '-DTEST_STUDY=toy_study', dependencies: core,
                             include_directories: '.'))

subdir('base')
subdir('simd')
subdir('nn')
subdir('rl')
subdir('reference')
subdir('studies')
subdir('api')
subdir('plan')
subdir('archive')
subdir('farm')
subdir('slurm')
subdir('stats')
subdir('race')
subdir('fuzz')
subdir('tools')
subdir('install')

foreach path : core_tests + (get_option('program') ? runner_tests : [])
  program = executable(path.underscorify(), path + '.c',
                       dependencies: path in core_tests ? test_support : [toy, test_support, runner])
  # Meson goes by the exit status, and tools/count_tests.py reads the TAP. CMocka 1.1.5 writes a skip
  # as "not ok N # SKIP", which Meson's own reader of TAP takes for a failure.
  test(path, program, suite: path.split('/')[0], env: test_environment, timeout: 600)
endforeach

# Built here so that the compiler's warnings and the linters reach them; python/test_install runs them.
foreach name : ['own_rule', 'play_policy']
  executable('example_' + name, '../examples/c' / name + '.c', dependencies: api)
endforeach

if get_option('program')
  drover_toy = executable('drover-toy', objects: drover.extract_all_objects(recursive: false),
                          dependencies: [toy, runner])
  # Debian's pytest-3 comes first, since it sees Debian's Python packages.
  pytest = find_program('pytest-3', 'pytest', required: false, disabler: true)
  programs = {'DROVER': drover.full_path(), 'DROVER_TOY': drover_toy.full_path(),
              'PYTHONDONTWRITEBYTECODE': '1'}
  foreach path : program_tests
    test(path, pytest, args: ['-q', '-rs', '-p', 'no:cacheprovider', files(path + '.py')],
         suite: path.split('/')[0], env: test_environment + programs, depends: [drover, drover_toy],
         timeout: 900, priority: path.startswith('slurm/') ? 1 : 0)  # it mostly waits
  endforeach
  subdir('python')
endif
