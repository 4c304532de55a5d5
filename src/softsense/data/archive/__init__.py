"""Parquet files that need not fit in memory, read and written in parts."""
