"""Where a live sensor's lab results come from: a node, a file or a database."""
