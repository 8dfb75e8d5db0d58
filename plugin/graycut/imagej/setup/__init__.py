"""Finds a Java and an ImageJ, and starts them."""
