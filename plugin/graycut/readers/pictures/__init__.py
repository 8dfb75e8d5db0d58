"""PNG, GIF, JPEG, BMP, Netpbm and other ordinary pictures, decoded without Java."""
