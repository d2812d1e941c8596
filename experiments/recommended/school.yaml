# A first experiment with the school study.
study: school
seeds: 2
