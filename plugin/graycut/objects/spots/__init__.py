"""Spots such as foci and puncta: their peaks, the threshold for those, and their pixels."""
