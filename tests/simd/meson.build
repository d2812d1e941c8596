core_tests += ['simd/test_kernels']
