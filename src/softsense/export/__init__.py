"""A linear sensor as a program that runs without softsense."""
