core_sources += files('simd.c')
wide_sources += files('peak.c')
