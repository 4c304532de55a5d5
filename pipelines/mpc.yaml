# Ordinary and type-2 MPC on linear plants (Kano 1998, chapter 5). The control period is 5 s.
# A tuning takes every setting in docs/guides/mpc.md; the signals are named `input` and `output`.
format: 1
kind: mpc

seed: 0                       # of the noise under which the filters are compared

stable:
  model: {numerator: [1], denominator: [50, 1], dead_time_s: 10}
  other_plant: {numerator: [1.2], denominator: [40, 1], dead_time_s: 10}
  noise_sd: 0.01
  tuning:                     # the cases vary type2, filter, filter_steps and reference
    first_step: 3             # L
    horizon: 20               # P
    moves: 5                  # M
    reference_decay: 0.5      # alpha

pot:
  model: {numerator: [1], denominator: [1, 0], dead_time_s: 30}
  integration_times_s: [0.9, 1.0, 1.1]    # the plants are exp(-Ds) / (Ts), for every T and D
  dead_times_s: [27, 30, 33]
  tuning:
    first_step: 7
    horizon: 10
    moves: 1
    filter: first_order
    reference: measured
    reference_decay: 0
    move_weights: {input: 20000}
