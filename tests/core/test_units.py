"""Each format's spellings of a unit lead to its size, and other words calibrate nothing."""

from xml.etree.ElementTree import Element

import pytest

from graycut.imagej.reading.bioformats_metadata import _in_micrometres
from graycut.readers.tiff.ome import _scale


@pytest.mark.parametrize(
    ("unit", "size"),
    [("um", 2), ("\u03bcm", 2), ("nm", 2e-3), ("Å", 2e-4), ("in", 50800), ("pixel", 0), ("s", 0)],
)
def test_a_length_in_ome_xml(unit, size):
    scale = _scale(Element("Pixels", PhysicalSizeX="2", PhysicalSizeXUnit=unit))
    assert (scale.pixel_width, scale.unit) == ((size, "µm") if size else (1, "pixel"))


@pytest.mark.parametrize(("unit", "seconds"), [("ms", 0.002), ("min", 120), ("mm", 0)])
def test_an_interval_in_ome_xml(unit, seconds):
    pixels = Element("Pixels", TimeIncrement="2", TimeIncrementUnit=unit)
    assert _scale(pixels).frame_interval == seconds


@pytest.mark.parametrize(
    ("spellings", "size"),
    [
        ('um Microns micrometers MicroMetre "µm"', 2),
        ("nm nanometres", 2e-3),
        ("mm millimeter", 2e3),
        ("m meters", 2e6),
        ("inch relative undefined s", 0),
    ],
)
def test_a_length_in_an_ics_or_nrrd_header(spellings, size):
    assert {_in_micrometres("2", unit) for unit in spellings.split()} == {size}
