"""Evaluation, which judges: a fit on held-out time, and a sensor in service."""
