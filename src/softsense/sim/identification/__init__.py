"""Gains, lags and dead times from a plant's own history, in open or in closed loop."""
