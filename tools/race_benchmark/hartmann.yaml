# A standard test function, with learning curves and noise added; see driver.c.
study: hartmann
race: {metric: value, budget: 50}
random:
  samples: 30
  x0: {uniform: [0, 1]}
  x1: {uniform: [0, 1]}
  x2: {uniform: [0, 1]}
  x3: {uniform: [0, 1]}
  x4: {uniform: [0, 1]}
  x5: {uniform: [0, 1]}
