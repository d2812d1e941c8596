runner_sources += files('draws.c', 'effects.c', 'model.c', 'outline.c', 'race.c', 'rounds.c', 'space.c', 'state.c')
