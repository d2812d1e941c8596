project('drover', 'c', version: '0.1.0', license: 'MIT', meson_version: '>= 0.61',
        default_options: ['c_std=c11', 'buildtype=release', 'optimization=2', 'warning_level=2',
                          'b_ndebug=false'])

cc = meson.get_compiler('c')

# The same-bits rule: the compiler may not fuse or reorder floating-point operations on its own.
add_project_arguments('-ffp-contract=off', '-fno-math-errno', '-D_GNU_SOURCE', '-Wshadow', '-Wvla',
                      '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2',
                      language: 'c')

includes = include_directories('src')
core_libraries = [cc.find_library('m'), dependency('threads'), dependency('sleef'),
                  dependency('libxxhash', version: '>= 0.8')]

# The core: everything up to the studies. Files in wide_sources are compiled once per instruction
# set (src/simd/wide.h).
core_sources = []
wide_sources = []
subdir('src/base')
subdir('src/simd')
subdir('src/nn')
subdir('src/rl')
subdir('src/studies')

instruction_sets = {'portable': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    # Instrumented, it takes many minutes to compile; the others check the same source.
    'portable': get_option('b_sanitize') == 'none' ? [] : ['-fno-sanitize=all', '-g0'],
    'avx2': ['-DWIDE_AVX2', '-mavx2', '-mfma'],
    'avx512': ['-DWIDE_AVX512', '-mavx512f', '-mavx512dq', '-mavx512vl', '-mfma'],
  }
endif
# The kernels read no file, and Clang takes many minutes to instrument them for fuzzing.
kernel_flags = get_option('fuzz') ? ['-fno-sanitize=all', '-g0'] : []
if get_option('b_sanitize') != 'none'
  # Following each inlined variable's scope makes them ten times slower to compile.
  kernel_flags += ['-g1', '-fno-sanitize-address-use-after-scope']
endif
kernels = []
foreach name, flags : instruction_sets
  kernels += static_library('kernels_' + name, wide_sources, c_args: flags + kernel_flags,
                            include_directories: includes, gnu_symbol_visibility: 'hidden')
endforeach
core_library = static_library('drover_core', core_sources, link_whole: kernels,
                              include_directories: includes, dependencies: core_libraries,
                              gnu_symbol_visibility: 'hidden')
core = declare_dependency(link_with: core_library, include_directories: includes,
                          dependencies: core_libraries)

subdir('src/api')
if get_option('wheel')
  subdir('python')
else
  subdir('tools')
endif

# The program: the layers above the studies.
if get_option('program')
  runner_sources = []
  runner_libraries = [core, dependency('jansson')]
  subdir('meson')
  subdir('src/studies/command')
  subdir('src/plan')
  subdir('src/comm')
  subdir('src/archive')
  subdir('src/stats')
  subdir('src/race')
  subdir('src/farm')
  runner_library = static_library('drover_runner', runner_sources, dependencies: runner_libraries)
  runner = declare_dependency(link_with: runner_library, dependencies: runner_libraries)
  subdir('src/cli')
  drover = executable('drover', cli_sources, dependencies: runner, install: true)

  manual = []
  if meson.can_run_host_binaries()
    manual = custom_target('manual', output: 'drover.1', command: [drover, '--manual'],
                           capture: true, install: true,
                           install_dir: get_option('mandir') / 'man1')
  endif
  install_data('src/cli/completion.bash', rename: 'drover',
               install_dir: get_option('datadir') / 'bash-completion/completions')
  install_subdir('experiments', install_dir: get_option('datadir') / 'drover')
  install_subdir('examples', install_dir: get_option('datadir') / 'drover')
  install_subdir('jobs', install_dir: get_option('datadir') / 'drover')
  install_subdir('docs', install_dir: get_option('datadir') / 'doc/drover', strip_directory: true)
  install_data('LICENSE', install_dir: get_option('datadir') / 'doc/drover')
endif

if get_option('tests')
  subdir('tests')
endif
