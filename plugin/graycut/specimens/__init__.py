"""Finds the specimen in an image: a round dish or well, or the tissue of a section."""
