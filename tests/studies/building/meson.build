subdir('floor_plan')
subdir('crowd')
foreach name : ['simulation', 'study']
  core_tests += ['studies/building/test_' + name]
endforeach
