environment_examples = []
foreach name : ['cart_pole', 'pendulum', 'usher']
  environment_examples += shared_module(
    name, '../../../examples/environments' / name + '.c', name_prefix: '',
    include_directories: api_includes, dependencies: cc.find_library('m'))
endforeach
test('studies/environment/test_study',
     executable('test_environment_study', 'test_study.c', dependencies: test_support),
     suite: 'studies', depends: environment_examples, workdir: meson.current_build_dir(),
     env: test_environment, timeout: 600)
program_tests += ['studies/environment/test_check']
