"""Machinery with no knowledge of images: compiled kernels, threads, pipes, atomic files."""
