"""Fiji's menu: installing its scripts, and the resident process that serves them."""
