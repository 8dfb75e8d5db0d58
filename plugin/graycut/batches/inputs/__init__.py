"""Which files make a run's images: folders, patterns, data sets."""
