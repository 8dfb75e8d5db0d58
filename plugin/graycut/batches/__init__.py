"""Many files: finding them, resuming, pooling, workers and the report."""
