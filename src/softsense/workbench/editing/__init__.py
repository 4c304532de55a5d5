"""Changing a study file as a careful person would."""
