"""Mask in, objects out. Nothing here knows of files or windows."""
