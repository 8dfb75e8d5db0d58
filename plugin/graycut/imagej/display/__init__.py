"""Results as ImageJ's own images, tables, plots and windows."""
