"""Builds the jar that a user drops into Fiji, and the zips that need no network."""
