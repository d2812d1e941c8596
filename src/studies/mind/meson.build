core_sources += files('benchmark.c', 'crossing.c', 'crowd.c', 'discs.c', 'episode.c', 'genes.c',
                      'grid.c', 'mind.c', 'order.c', 'params.c', 'pictures.c', 'senses.c')
wide_sources += files('theory.c')
