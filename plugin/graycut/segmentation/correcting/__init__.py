"""Corrects a count by hand. The corrected objects pass through the pipeline as outlines."""
