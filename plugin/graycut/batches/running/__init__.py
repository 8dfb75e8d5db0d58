"""Doing a run: its tasks, pooling, resuming and workers."""
