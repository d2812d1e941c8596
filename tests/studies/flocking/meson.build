foreach name : ['learning', 'mpc', 'safety_filter', 'study', 'world']
  core_tests += ['studies/flocking/test_' + name]
endforeach
