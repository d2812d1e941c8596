# Programs that the scripts here build for themselves.
executable('digests', 'arm/digests.c', dependencies: core, build_by_default: false)
executable('serial-share', 'serial_share.c', dependencies: core, build_by_default: false)
executable('validate-building', 'building/validate.c', dependencies: core, build_by_default: false)

# The tests run this one.
executable('lower-bound', 'lower_bound.c', dependencies: core)

# LIBXSMM is static, and falls back on a BLAS that these shapes never need.
xsmm = dependency('libxsmm', required: false, method: 'pkg-config')
no_blas = dependency('libxsmmnoblas', required: false, method: 'pkg-config')
executable('compare-kernels', 'comparison/kernels.c', build_by_default: false,
           c_args: xsmm.found() ? '-DHAVE_LIBXSMM' : [],
           dependencies: [core, xsmm, no_blas, cc.find_library('dl', required: false)])
