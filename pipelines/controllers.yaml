# Four control papers, each on its own plant. See docs/guides/controllers.md.
format: 1
kind: controllers
pid: {coupling_weight: 1.0, tolerance: 1.0, clearance: 1.1, peak_sensitivity: 1.6}
reactor: {gamma: 1.0, model_frequency_rad_per_s: 20.0, model_damping: 0.8, period_s: 0.01,
  discretisation: hold_updated}
hopper: {period_s: 2.0, inflow_kg_s: 0.6, inflow_step_kg_s: 0.1}
tank: {volume_m3: 1.0, flow_m3_s: 0.1, gain_m3_s: 0.3}
