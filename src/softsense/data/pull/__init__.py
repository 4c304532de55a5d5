"""Historians and lab systems in, a table or a growing Parquet folder out.

A `source` gives raw records. `fetching` asks for them window by window, `store` keeps them, and `tables`
and `lab` pass them through the reader. `run` joins these.
"""
