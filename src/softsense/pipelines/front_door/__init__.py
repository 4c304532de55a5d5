"""What `softsense.read` and `softsense.fit` do, and the commands on a user's own files with them."""
