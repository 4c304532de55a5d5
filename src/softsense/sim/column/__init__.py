"""Controlling the distillation column: its loops, strategies and experiments."""
