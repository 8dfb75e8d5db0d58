"""What graycut reads of OME-XML itself: the files of a data set, and the pixel sizes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from graycut.core.images import Scale
from graycut.core.units import MICROMETRES, OME_NAMES, SECONDS
from graycut.errors import InputError
from graycut.readers.tiff.stacks import Stack

_SYMBOLS = {
    *("m", "dm", "cm", "mm", "µm", "\u03bcm", "um", "nm", "Å", "pm", "in"),
    *("d", "h", "min", "s", "ms", "µs", "ns"),
}
"""The units that release 0.2.0 knew. Writers also spell them out, as in "micron"."""
_MEASURES = ("PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ", "TimeIncrement")


@dataclass(frozen=True)
class Ome:
    root: ElementTree.Element
    files: Sequence[Path]
    """All that the data set is stored in, missing ones too."""

    @property
    def xml(self) -> str:
        return ElementTree.tostring(self.root, "unicode")

    @property
    def image_count(self) -> int:
        return len(self.root.findall("{*}Image"))

    @property
    def spells_units_out(self) -> bool:
        pixels = self.root.iterfind("{*}Image/{*}Pixels")
        units = {each.get(f"{name}Unit", "s") for each in pixels for name in _MEASURES}
        return any(_spelling(unit) in OME_NAMES for unit in units - _SYMBOLS)

    def scales(self, stacks: Sequence[Stack]) -> Iterator[Scale | None]:
        """Each stack's, by its name and size, since an image without pages has no stack."""
        images, last = self.root.findall("{*}Image"), None
        for stack in stacks:
            if last is None or stack.pages is not last[0]:
                image = next((image for image in images if _describes(image, stack)), None)
                last = stack.pages, None if image is None else _scale(image.find("{*}Pixels"))
                images = [other for other in images if other is not image]
            yield last[1]


def read_ome(path: Path, description: str) -> Ome | None:
    """The metadata of the data set that a file belongs to; ``None`` if it cannot be parsed."""
    try:
        root, files = ElementTree.fromstring(description), [path]
        own = root.get("UUID")
        if (elsewhere := root.find("{*}BinaryOnly")) is not None:
            files.append(path.parent / elsewhere.get("MetadataFile", ""))
            root = ElementTree.fromstring(_metadata_in(files[-1], path))
            root.set("UUID", own or "")
    except ElementTree.ParseError:
        return None
    links = [(data, link) for data in root.iterfind(".//{*}TiffData") for link in data]
    if len({link.text for _, link in links}) == 1 and own in (None, links[0][1].text):
        for data, link in links:  # They name this very file, which may have been renamed since.
            data.remove(link)
        return Ome(root, files)
    names = (link.get("FileName") for _, link in links if link.text != own)
    return Ome(root, sorted({*files, *(path.parent / name for name in names if name)}))


def _metadata_in(master: Path, path: Path) -> str | bytes:
    import tifffile

    try:
        if master.suffix.lower() in (".ome", ".xml"):
            return master.read_bytes()
        with tifffile.TiffFile(master) as tiff:
            return str(tiff.pages.first.description)
    except (OSError, tifffile.TiffFileError):
        raise InputError(
            f"{path} is part of an OME-TIFF whose axes are in {master.name}, "
            "which is missing or unreadable."
        ) from None


def _describes(image: ElementTree.Element, stack: Stack) -> bool:
    pixels = image.find("{*}Pixels")
    size = None if pixels is None else (pixels.get("SizeX"), pixels.get("SizeY"))
    is_named_so = stack.name in (image.get("Name", ""), "Baseline", "")
    return is_named_so and size == (str(stack.length("X")), str(stack.length("Y")))


def _spelling(unit: str) -> str:
    """Case tells Mm from mm, but not Micrometer from micrometer."""
    return unit.lower() if len(unit) > 2 else unit


def _scale(pixels: Any) -> Scale:
    def measured(name: str, factors: dict[str, float], unit: str) -> float:
        unit = pixels.get(f"{name}Unit", unit)
        try:
            return abs(float(pixels.get(name, 0))) * factors[_spelling(unit)]
        except (ValueError, KeyError):  # It may also give "pixel" or "reference frame".
            return 0.0

    width, height, depth = (measured(f"PhysicalSize{axis}", MICROMETRES, "µm") for axis in "XYZ")
    interval = measured("TimeIncrement", SECONDS, "s")
    if not width:
        return Scale(frame_interval=interval)
    return Scale(width, height or width, depth or 1.0, "µm", frame_interval=interval)
