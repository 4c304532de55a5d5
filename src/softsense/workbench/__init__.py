"""A local web page that edits a study file, and shows what the rest of softsense makes of it."""
