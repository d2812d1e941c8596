core_libraries += dependency('geos', version: '>= 3.9')
core_sources += files('floor_plan.c', 'placement.c', 'routing.c', 'segments.c', 'wkt.c')
