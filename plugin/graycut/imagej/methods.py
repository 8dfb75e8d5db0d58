"""ImageJ's own threshold methods."""
