"""Views of a raw image: grey, smoothed, flattened."""
