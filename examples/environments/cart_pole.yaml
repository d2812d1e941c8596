# First build the environment, beside this file:
#     cc -O2 -ffp-contract=off -shared -fPIC $(pkg-config --cflags drover) cart_pole.c -o cart_pole.so -lm
name: cart_pole
study: ./cart_pole.so
seeds: 10
parameters:
  total_timesteps: 200000
  learning_rate: 0.0003  # at the default, a policy that balances can drift off again
