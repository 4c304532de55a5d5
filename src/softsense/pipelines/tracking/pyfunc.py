"""Registered models name this module as their loader, so it must not move."""

from softsense.registry.pyfunc import _load_pyfunc  # noqa: F401
