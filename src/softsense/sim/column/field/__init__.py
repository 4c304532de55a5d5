"""The column as a plant would have it: noisy and drifting instruments, a slow lab, and an operator."""
