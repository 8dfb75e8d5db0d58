"""The sizes of the units of length and time, by the names that OME-Zarr gives them."""

_Units = dict[str, tuple[float, *tuple[str, ...]]]
"""The size of each in micrometres or seconds, and its other spellings."""

_LENGTHS: _Units = {
    "angstrom": (1e-4, "Å", "\u212b"),
    "picometer": (1e-6, "pm"),
    "nanometer": (1e-3, "nm", "nanometre", "nanometers"),
    "micrometer": (1.0, "µm", "\u03bcm", "um", "micron", "microns", "micrometre", "micrometers"),
    "millimeter": (1e3, "mm", "millimetre", "millimeters"),
    "centimeter": (1e4, "cm", "centimetre"),
    "decimeter": (1e5, "dm"),
    "meter": (1e6, "m", "metre"),
    "kilometer": (1e9, "km"),
    "inch": (25400.0, "in", "inches"),
}
_TIMES: _Units = {
    "nanosecond": (1e-9, "ns"),
    "microsecond": (1e-6, "µs", "us"),
    "millisecond": (1e-3, "ms", "msec"),
    "second": (1.0, "s", "sec", "seconds"),
    "minute": (60.0, "min", "minutes"),
    "hour": (3600.0, "h", "hr", "hours"),
    "day": (86400.0, "d", "days"),
}

OME_NAMES = {
    str(spelling): name
    for name, (_, *others) in (_LENGTHS | _TIMES).items()
    for spelling in (name, *others)
}
"""By every spelling, ImageJ's among them."""
MICROMETRES = {s: _LENGTHS[name][0] for s, name in OME_NAMES.items() if name in _LENGTHS}
SECONDS = {s: _TIMES[name][0] for s, name in OME_NAMES.items() if name in _TIMES}
