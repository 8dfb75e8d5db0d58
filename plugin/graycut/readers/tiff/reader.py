"""The reader of every TIFF that is not a vendor's format."""

import functools
import logging
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from graycut.core.images import Declined, Image
from graycut.core.pyramids import at_level, check_plane
from graycut.errors import InputError
from graycut.imagej.reading.tiff_planes import java_finds, reading_block
from graycut.readers.file_checks import truncated
from graycut.readers.protocol import DataSet, ImageFile
from graycut.readers.tiff import checks
from graycut.readers.tiff.boxes import tile_of
from graycut.readers.tiff.colours import colour_map, colours_of
from graycut.readers.tiff.facts import describe, overruling_scale, saved_selection
from graycut.readers.tiff.images import (
    DecodedImage,
    PagePalettes,
    has_many_palettes,
    read_by_imagej,
    type_for_imagej,
)
from graycut.readers.tiff.levels import find_levels
from graycut.readers.tiff.ome import Ome, read_ome
from graycut.readers.tiff.stacks import Stack, described_series, find_stacks

_VENDORS = {
    "lsm": "a Zeiss LSM file",
    "ndpi": "a Hamamatsu slide",
    "scn": "a Leica slide",
    "bif": "a Ventana slide",
    "qpi": "an Akoya slide",
    "philips": "a Philips slide",
}
_VENDOR_SUFFIXES = (".vsi", ".flex", ".ims", ".gel", ".nef", ".cr2", ".dng")


def is_tiff(head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+") and head[128:132] != b"DICM"


class TiffReader:
    """Plane by plane, so that the file's size does not matter."""

    suffixes = (".tif", ".tiff", ".tf2", ".tf8", ".btf", ".svs", ".ndpi")

    def accepts(self, source: object) -> bool:
        return isinstance(source, ImageFile) and is_tiff(source.head)

    @contextmanager
    def open(self, source: ImageFile) -> Iterator[DataSet]:
        path = source.path
        with ExitStack() as cleanup:
            with _explaining_damage(path):
                tiff, ome = _open(path, cleanup)
                checks.check_pages(tiff, path)
                stacks = find_stacks(tiff)
                if not stacks:
                    raise InputError(f"{path} is a TIFF with no image in it.")
                warnings = checks.check_stacks(tiff, stacks, path) + _ome_warnings(tiff, ome)
                files = _files(tiff, ome, path)
            scales = list(ome.scales(stacks)) if ome else [None] * len(stacks)

            def levels(series: int) -> list[Stack]:
                with _explaining_damage(path):
                    return [stacks[series], *find_levels(tiff, stacks[series])]

            def image(series: int, level: int = 0) -> Image:
                stack = stacks[series]
                colours = colours_of(stack)
                info = describe(tiff, stack, colours, path, scales[series])
                if level or info.is_large:
                    pyramid = levels(series)
                    info = at_level(info, [each.size for each in pyramid], level)
                    if level:
                        stack = pyramid[level]
                        checks.check_complete(stack, path)
                    info = replace(info, tile=tile_of(stack) if info.is_large else None)
                    check_plane(info)
                said = info.warnings + warnings + _gaps(stack)
                info = replace(info, series=series + 1, series_count=len(stacks), warnings=said)
                selection = saved_selection(tiff, info)
                file_type = None if has_many_palettes(stack, info) else type_for_imagej(stack)
                if file_type and not info.tile and stack.key.parent is tiff and java_finds(path):
                    is_intel = tiff.byteorder == "<"
                    reading = reading_block(path, file_type, info.shape[3:], is_intel)
                    return read_by_imagej(stack, info, selection, cleanup.enter_context(reading))
                decoded = DecodedImage(stack, colours, info, selection)
                return PagePalettes(decoded, stack) if has_many_palettes(stack, info) else decoded

            def coarser(series: int) -> list[Callable[[], Image]]:
                return [functools.partial(image, series, n) for n in range(1, len(levels(series)))]

            correction, later = _correction(tiff, stacks, ome), ""
            if overruling_scale(tiff, stacks[0], scales[0]):
                later = "the microscope's own pixel size is now read"
            elif ome and ome.spells_units_out:
                later = "units that are spelt out, such as micron, are now read"
            yield DataSet(len(stacks), image, correction, coarser, files, later_correction=later)

    def files(self, source: ImageFile) -> Sequence[Path]:
        with ExitStack() as cleanup, _explaining_damage(source.path):
            return _files(*_open(source.path, cleanup), source.path)

    def versions(self) -> Mapping[str, str | None]:
        import tifffile

        return {"tifffile": tifffile.__version__}


def _open(path: Path, cleanup: ExitStack) -> tuple[Any, Ome | None]:
    import tifffile

    if path.suffix.lower() in _VENDOR_SUFFIXES:
        raise Declined("is in a vendor's own format")
    # Only its suffix tells that a Hamamatsu slide's offsets are wider than a TIFF's.
    is_ndpi = path.suffix.lower() == ".ndpi"
    flags: dict[str, Any] = {
        "is_lsm": False,
        "is_stk": False,
        **({} if is_ndpi else {"is_ndpi": False}),
    }
    tiff = cleanup.enter_context(tifffile.TiffFile(path, **flags))
    first = tiff.pages.first
    for kind, words in _VENDORS.items():
        if getattr(first, f"is_{kind}") and not (tiff.is_ome or is_ndpi):
            raise Declined(f"is {words}")
    if "UIC2tag" in first.tags and first.tags["UIC2tag"].count > 1:
        raise Declined("is a MetaMorph stack")
    ome = read_ome(path, first.description) if tiff.is_ome else None
    if ome is not None:
        tiff = cleanup.enter_context(tifffile.TiffFile(path, omexml=ome.xml, is_shaped=False))
    return tiff, ome


def _files(tiff: Any, ome: Ome | None, path: Path) -> list[Path]:
    found = set(ome.files) if ome else {path}
    if tiff.is_mmstack or tiff.is_ndtiff:
        pages = (page for series in tiff.series for page in series if page is not None)
        found |= {path.with_name(page.parent.filehandle.name) for page in pages}
    return sorted(found)


@contextmanager
def _explaining_damage(path: Path) -> Iterator[None]:
    """tifffile logs the damage that is about to be reported in one sentence."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    logging.getLogger("tifffile").addFilter(drop)
    try:
        yield
    except InputError:
        raise
    except (struct.error, LookupError, ValueError, TypeError, RuntimeError):
        raise truncated(path) from None
    finally:
        logging.getLogger("tifffile").removeFilter(drop)


def _ome_warnings(tiff: Any, ome: Ome | None) -> tuple[str, ...]:
    if not tiff.is_ome:
        return ()
    if ome is None or not (series := described_series(tiff)):
        unusable = (
            "The file's OME metadata does not fit its pages, so they were taken as a Z-stack; "
            "if they are none, give `axes`."
        )
        return (unusable,) if tiff.pages.is_multipage else ()
    warnings = []
    if missing := [path.name for path in ome.files if not path.is_file()]:
        names = ", ".join(missing[:3]) + (", ..." if len(missing) > 3 else "")
        warnings.append(f"Files of this data set are missing ({names}).")
    if series[0].kind == "ome" and len(series) < ome.image_count:
        warnings.append(f"Only {len(series)} of its {ome.image_count} series have pixels.")
    return tuple(warnings)


def _gaps(stack: Stack) -> tuple[str, ...]:
    if stack.offset is not None:
        return ()
    pages = list(stack.pages)
    missing = sum(page is None for page in pages)
    empty = sum(page.databytecounts.count(0) for page in pages if page is not None)
    warnings = {
        f"{missing} of {stack.page_count} planes were never acquired, and are left out.": missing,
        f"The file leaves {empty} of its tiles or strips empty, and their pixels count as "
        f"{stack.key.nodata}.": empty,
    }
    return tuple(warning for warning, count in warnings.items() if count)


def _correction(tiff: Any, stacks: Sequence[Stack], ome: Ome | None) -> str:
    """The likeliest way in which release 0.1.0 read the file otherwise."""
    stack, key = stacks[0], stacks[0].key
    is_plain = type_for_imagej(stack) and not (tiff.is_bigtiff or key.is_tiled)
    is_scaled = key.tags.valueof("XResolution", (1, 1)) not in ((1, 1), (72, 1))
    changes = {
        "its files are now read as one data set": ome and len(ome.files) > 1,
        "its label and macro photos are now left out": key.is_svs or key.is_ndpi,
        "its series are now read apart": len(stacks) > 1,
        "a picture's palette now gives its colours": colour_map(key) is not None
        and not tiff.is_imagej,
        "its samples and transparency now mean what it records": key.samplesperpixel > 1
        and not is_plain,
        "all its planes are now read": not tiff.is_imagej and len(tiff.pages) != stack.page_count,
        "a resolution for screens, or one without a unit, is no longer a pixel size": is_scaled
        and "unit" not in (tiff.imagej_metadata or {}),
        "its pixels and units are now read the same with and without Fiji": ome or not is_plain,
    }
    return next((words for words, applies in changes.items() if applies), "")
