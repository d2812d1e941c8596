core_libraries += dependency('geos', version: '>= 3.9')
core_sources += files('floor_plan.c', 'overlay.c', 'placement.c', 'polygon.c', 'routing.c',
                      'segments.c', 'wkt.c')
