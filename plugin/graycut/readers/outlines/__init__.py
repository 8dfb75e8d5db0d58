"""Reads the outlines that users bring: label images, ImageJ's ROIs and GeoJSON."""
