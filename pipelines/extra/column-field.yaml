# The column as a plant would have it, and the sensors that plain `softsense fit` gives.
format: 1
kind: column-field

seed: 0                       # draws the history, and is the first seed of the closed loops
seeds: 10

plant:
  instruments:                # noise and drift are standard deviations
    temperature_noise_k: 0.1
    pressure_noise_kpa: 0.17
    feed_noise: 1.44          # kmol/h
    reflux_noise: 1.13        # kmol/h
    duty_noise: 0.069         # GJ/h
    drift_k_per_week: 0.1     # each thermometer draws its own rate
    lab_every_min: 120
    lab_delay_min: 60
    lab_noise: 0.05           # a share of the true value
  compensated:                # the inner loops of every strategy, and of the history
    top_gain: 11              # kmol/h and GJ/h per K
    bottom_gain: 0.55
    top_integral_time_min: 2000
    bottom_integral_time_min: 720
    top_k_per_kpa: 0.065
    bottom_k_per_kpa: 0.17
    reflux_lag_min: 0.7
    duty_lag_min: 0.3
  trim:                       # the operator, at each result: K per unit of log(result / specification)
    top_k: 0.12
    bottom_k: 0.25

history:
  hours: 336
  moves: {top_k: 0.45, bottom_k: 0.7, hold_min: 50}   # of the temperature set points, about their trimmed values

control:
  hours: 72
  strategies: [compensated, cascade, mpc]
  cascade:                    # K per 0.001 mole fraction
    top_gain: 1.6
    bottom_gain: 0.8
    top_integral_time_min: 30
    bottom_integral_time_min: 15
  mpc:                        # its model comes from the history, so the sizes of step tests go unused
    top_move_weight: 0.3
    bottom_move_weight: 1
  tether:                     # both give way by this share of the target, per K from a set point's recent mean
    top_per_k: 0.15
    bottom_per_k: 0.08
    memory_min: 360
