"""TIFF: tifffile finds the structure, and ImageJ or tifffile reads the planes."""
