# Composition estimators and inferential control on a simulated distillation column (Kano 1998, chapter 4).
format: 1
kind: column

seed: 0                       # the first seed
seeds: 20

experiment:
  hours: 20                   # of each run
  lab_every_min: 10
  fitting_runs: 5             # behind the model that is registered

# One model per product, by PLS unless `method` says otherwise. Without `components`, cross-validation chooses K.
models:
  one_tray: {method: one_tray, trays: all}
  one_tray_log: {method: one_tray, trays: all, log_target: [top, bottom]}
  brosilow: {method: brosilow, trays: [4, 9, 18, 22, 27], extra: [reflux, duty, feed]}
  a1: {data: steady, trays: all, components: 5}
  a2: {data: steady, trays: all, extra: [pressure], components: 5}
  static:
    trays: [4, 9, 18, 22, 27]
    extra: [reflux, duty, pressure]
    components: 5
  dynamic:
    trays: [4, 9, 18, 22, 27]
    extra: [reflux, duty, pressure]
    lags: [0, 5min, 10min, 15min]
    components: 10
  dynamic_noise:
    data: noisy
    trays: [4, 9, 18, 22, 27]
    extra: [reflux, duty, pressure]
    lags: [0, 5min, 10min, 15min]
    components: 10
  best:                       # what the search may use; it chooses on the fitting data
    method: search
    trays: [4, 9, 18, 22, 27]
    extra: [reflux, duty, pressure, feed]
    lags: [0, 5min, 10min, 15min]
    filters: [3min, 8min, 20min]
    log_target: [top, bottom]

control:
  strategies: [temperature, direct, cascade, cascade_matched, mpc, compensated, cascade_compensated, mpc_noise,
               direct_dynamic, cascade_dynamic]
  gate: [cascade, mpc]        # a champion has held the column under these, on every seed
  refitting_runs: 4           # under MPC, to refit the chosen model on
  noise_seeds: 5              # for mpc_noise, and for temperature control under the same noise
  thesis_seeds: 5             # for the last two, which run on the model `dynamic` as the thesis did
  ramp: {hours: 6, rise: 0.1} # propanol displaces ethanol in the feed, under ordinary and type-2 MPC
  mpc:                        # the estimates and the feed meter move the temperature set points
    horizon_min: 60
    moves_min: [0, 2, 5, 10, 20, 35]
    bottom_weight: 1          # on the squared log error; the top's is 1
    top_move_weight: 1        # per K squared
    bottom_move_weight: 0.1
    type2: false
    top_range_k: 3
    bottom_range_k: 6
    top_step_k: 0.1           # the step tests
    bottom_step_k: 0.3
    feed_step: 0.05
  mpc_noise:                  # calmer moves, and steps that stand out from the noise
    top_move_weight: 10
    bottom_move_weight: 1
    top_step_k: 0.5
    bottom_step_k: 1.5
    feed_step: 0.1
  cascade:                    # the estimates move the temperature set points; K per 0.001 mole fraction
    top_gain: 0.3
    bottom_gain: 0.6
    top_integral_time_min: 4
    bottom_integral_time_min: 8
    top_range_k: 3
    bottom_range_k: 6
  cascade_matched:            # the same loops as a 2 x 2 PID, designed from the step tests under `mpc`
    peak_sensitivity: 1.6     # lower is slower and more robust
    top_range_k: 3
    bottom_range_k: 6
  compensated:                # no sensor: pressure-compensated temperatures; reflux and duty in ratio to the feed
    top_gain: 11              # kmol/h and GJ/h per K
    bottom_gain: 0.55
    top_integral_time_min: 2000
    bottom_integral_time_min: 720
    top_k_per_kpa: 0.065
    bottom_k_per_kpa: 0.17
    reflux_lag_min: 0.7
    duty_lag_min: 0.3
  cascade_compensated:        # as `cascade`, on the set points of `compensated`
    top_gain: 2
    bottom_gain: 3
    top_integral_time_min: 15
    bottom_integral_time_min: 25
    top_range_k: 3
    bottom_range_k: 6
  direct:                     # the estimates move reflux and duty; kmol/h and GJ/h per 0.001
    top_gain: 10
    bottom_gain: 1
    integral_time_min: 45
  temperature:                # kmol/h and GJ/h per K
    top_gain: 20
    bottom_gain: 0.6
    integral_time_min: 30
