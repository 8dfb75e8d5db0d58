"""Installs the locked wheels into the private Python, which runs this before it has any.

So only the standard library may be imported here, and this package's modules only relatively.
"""
