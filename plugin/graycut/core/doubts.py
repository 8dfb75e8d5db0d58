"""Tells the warnings that question a count from those that only inform."""


class Doubt(str):
    """A warning that the count may be far off: what was seen, and then what to try."""

    __slots__ = ()
