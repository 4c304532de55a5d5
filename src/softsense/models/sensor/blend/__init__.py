"""The data-driven model in service: a blend of regressions, lab feedback, an interval and input checks."""
