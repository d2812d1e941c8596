# First build the environment, beside this file:
#     cc -O2 -ffp-contract=off -shared -fPIC $(pkg-config --cflags drover) pendulum.c -o pendulum.so -lm
name: pendulum
study: ./pendulum.so
seeds: 10
