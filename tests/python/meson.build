# These use the package from the source folder, over this build's library and program.
package_environment = test_environment + programs + {
  'DROVER_BUILD_DIR': meson.project_build_root(),
  'DROVER_LIBRARY': api_library.full_path(),
  'DROVER_SANITIZE': get_option('b_sanitize') == 'none' ? '' : '-fsanitize=address,undefined',
  'PYTHONPATH': meson.project_source_root() / 'python',
  # Python is not built with the sanitizer, and keeps its memory to the end.
  'ASAN_OPTIONS': 'verify_asan_link_order=0:detect_leaks=0:exitcode=99',
}
launcher = find_program('run')
foreach name : ['install', 'report', 'studies', 'replay', 'archive', 'docs', 'environments',
                'traces', 'race', 'building', 'encodings']
  test('python/test_' + name, launcher, args: files('test_' + name + '.py'),
       suite: 'python', env: package_environment,
       depends: [drover, drover_toy, api_library, manual],
       timeout: 900)
endforeach
