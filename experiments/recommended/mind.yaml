# A first experiment with the mind study.
study: mind
seeds: 2
