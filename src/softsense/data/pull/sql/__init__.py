"""Databases, through SQLAlchemy and the user's own SELECT."""
