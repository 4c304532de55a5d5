"""Kept for the name of the loader in users' registries."""
