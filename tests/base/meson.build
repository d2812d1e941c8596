core_tests += ['base/test_base']
