foreach name : ['learning', 'mpc', 'study', 'world']
  core_tests += ['studies/flocking/test_' + name]
endforeach
