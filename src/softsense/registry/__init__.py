"""MLflow: runs, the model registry and its web page."""
