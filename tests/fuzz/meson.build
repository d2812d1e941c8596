# Each target starts from the inputs in the folder of its name. Keep there whatever once failed.
foreach name : get_option('program') ? ['experiment', 'checkpoint'] : []
  if get_option('fuzz')
    executable('fuzz_' + name, 'fuzz_' + name + '.c', dependencies: [toy, test_support, runner],
               link_args: '-fsanitize=fuzzer')
  else
    test('fuzz/' + name,
         executable('fuzz_' + name, 'fuzz_' + name + '.c', 'replay.c',
                    dependencies: [toy, test_support, runner]),
         args: meson.current_source_dir() / name, suite: 'fuzz', timeout: 600)
  endif
endforeach
