"""The parts of a running site. `watch` joins them."""
