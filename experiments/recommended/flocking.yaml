# A first experiment with the flocking study.
study: flocking
seeds: 2
