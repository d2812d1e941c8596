# First build the environment, beside this file:
#     cc -O2 -ffp-contract=off -shared -fPIC $(pkg-config --cflags drover) usher.c -o usher.so -lm
name: usher
study: ./usher.so
seeds: 10
parameters:
  learning_rate: 0.0005
  gae_lambda: 0.99  # a walk to the door pays only at its end
  eval_action: sample  # an usher who never varies its step can get stuck
