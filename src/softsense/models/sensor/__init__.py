"""The sensor, which runs: on a history or row by row, and to and from its folder."""
