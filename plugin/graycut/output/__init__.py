"""Named images and tables, and their way into files or windows."""
