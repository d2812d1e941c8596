# First build the environment, beside this file:
#     cc -O2 -ffp-contract=off -shared -fPIC $(pkg-config --cflags drover) usher.c -o usher.so -lm
name: usher
study: ./usher.so
seeds: 10
parameters:
  total_timesteps: 1000000
