"""Reads vendor formats through Bio-Formats' reader, which has no dialogs."""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Box, ImageInfo, Position, check_size
from graycut.core.pyramids import at_level, check_plane, check_whole
from graycut.core.tiles import shape_of
from graycut.errors import InputError
from graycut.imagej.buffers import to_bytes, to_java_bytes, to_numpy
from graycut.imagej.reading import bioformats_metadata as facts
from graycut.imagej.reading.histograms import CountedByImageJ
from graycut.imagej.reading.java_files import as_python_finds_it, java_failure
from graycut.imagej.setup.runtime import connect, has_class, java

# In the order of the constants in loci.formats.FormatTools; the last is one bit a pixel.
_DTYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "u1")
_MUST_GROUP = 0
_GROUPED_BY_LIKENESS = ("Zeiss Laser-Scanning Microscopy", "Leica TCS TIFF")
_BAND_BYTES = 2**28
"""Bio-Formats cannot return 2 GB at once."""
_LARGEST_TILE = 4096


def has_bioformats() -> bool:
    return has_class("loci.formats.ImageReader")


class BioFormatsFile:
    """An open data set. ``series`` has Bio-Formats' numbers of those that show the specimen."""

    def __init__(self, java_path: Path, path: Path) -> None:
        self.path, self._java_path = path, java_path
        if connect().installation.kind != "running":  # In a user's ImageJ the log is theirs to set.
            java("loci.common.DebugTools").setRootLevel("ERROR")
        self.reader = reader = java("loci.formats.ImageReader")()
        reader.setFlattenedResolutions(False)  # A pyramid is one series, with levels.
        try:
            self._open(grouped=self._is_made_of_files())
            if reader.isGroupFiles() and not any(map(path.samefile, self._used_files())):
                self._open(grouped=False)  # It took a neighbour's index for this file's.
        except java("loci.formats.UnknownFormatException"):
            raise not_an_image(path) from None
        except java("java.lang.Throwable") as error:
            reader.close()
            raise java_failure(str(path), error) from None
        every = range(reader.getSeriesCount())
        specimen = [n for n in every if not facts.is_photo(self.at(n), self.metadata)]
        self.series = specimen or list(every)
        self._missing: dict[int, frozenset[int]] = {}

    def _is_made_of_files(self) -> bool:
        """Where grouping is a choice, it joins any files with similar names."""
        name = str(self._java_path)
        if (kind := str(self.reader.getFormat(name))) in _GROUPED_BY_LIKENESS:
            return False
        return kind == "Zeiss CZI" or bool(self.reader.fileGroupOption(name) == _MUST_GROUP)

    def _open(self, *, grouped: bool) -> None:
        self.reader.close()
        self.metadata = java("loci.formats.MetadataTools").createOMEXMLMetadata()
        self.reader.setMetadataStore(self.metadata)
        self.reader.setGroupFiles(grouped)
        self.reader.setId(str(self._java_path))

    def at(self, series: int, level: int = 0) -> Any:
        self.reader.setSeries(series)  # It goes back to level 0.
        if level:
            self.reader.setResolution(level)
        return self.reader

    def sizes(self, series: int) -> list[tuple[int, int]]:
        """The height and width of each level."""
        readers = (self.at(series, n) for n in range(self.at(series).getResolutionCount()))
        return [(int(reader.getSizeY()), int(reader.getSizeX())) for reader in readers]

    def files(self) -> list[Path]:
        """In one order, whichever of them was opened."""
        return sorted({self.path.absolute(), *self._used_files()})

    def _used_files(self) -> list[Path]:
        names = (str(name) for name in self.reader.getUsedFiles() if name is not None)
        found = (as_python_finds_it(name, self._java_path, self.path) for name in names)
        return [path for path in found if path.is_file()]

    def missing_planes(self, series: int) -> frozenset[int]:
        """A single file lacks planes only at its end, when the acquisition was stopped."""
        if series not in self._missing:
            # Of a slide, the coarsest level is the one that is quick to search.
            count, sizes = int(self.at(series).getImageCount()), self.sizes(series)
            self.at(series, len(sizes) - 1)
            if self.reader.getImageCount() != count:
                self.at(series)
            check_size(
                str(self.path),
                self.reader.getSizeX(),
                self.reader.getSizeY(),
                count,
                read_whole=len(sizes) == 1,
            )
            may_lack = self._has_several_files or self._is_made_up(count - 1)
            self._missing[series] = frozenset(filter(self._is_made_up, range(count * may_lack)))
        return self._missing[series]

    @functools.cached_property
    def _has_several_files(self) -> bool:
        return len(self.reader.getUsedFiles()) > 2  # A header and its pixels are as one.

    def _is_made_up(self, index: int) -> bool:
        """Bio-Formats fills a plane that it lacks, or leaves the buffer as it is, and says nothing."""
        reader = self.reader
        can_fill = hasattr(reader, "setFillColor")
        size = int(reader.getRGBChannelCount()) * np.dtype(_DTYPES[reader.getPixelType()]).itemsize

        def is_filled(x: int, y: int, width: int, height: int) -> bool:
            for mark in (0x55, 0x2A):
                if can_fill:
                    reader.setFillColor(java("java.lang.Byte")(mark))
                marked = bytes([mark]) * (size * width * height)
                read = reader.openBytes(index, to_java_bytes(marked), x, y, width, height)
                if to_bytes(read) != marked:
                    return False
            return True

        try:
            # A mosaic may have a gap at the corner, so a pixel only tells whether to look further.
            width, height = int(reader.getSizeX()), int(reader.getSizeY())
            rows = max(1, _BAND_BYTES // (size * width))
            bands = ((0, y, width, min(rows, height - y)) for y in range(0, height, rows))
            return is_filled(0, 0, 1, 1) and all(is_filled(*band) for band in bands)
        except java("java.lang.Exception"):  # Reading the plane will give the cause.
            return False
        finally:
            if can_fill:
                reader.setFillColor(None)

    def correction(self) -> str:
        """How this differs from what release 0.1.0 read."""
        if len(self.series) < self.reader.getSeriesCount():
            return "a slide's label and overview photos are now left out"
        if self.reader.isGroupFiles() and self._has_several_files:
            return "a data set of several files is now read whole"
        for series in self.series:
            reader = self.at(series)
            if facts.true_scale(reader, self.metadata) != facts.reported_scale(
                reader, self.metadata
            ):
                return "a pixel size without a unit is no longer taken for micrometres"
            samples, is_8_bit = reader.getRGBChannelCount(), _DTYPES[reader.getPixelType()] == "u1"
            was_colour = is_8_bit and samples in (3, 4) and reader.getEffectiveSizeC() == 1
            if was_colour != (is_8_bit and facts.is_true_colour(reader)):
                return "grey channels and colours are now told apart"
            if self.missing_planes(series):
                return "planes that were never acquired are now left out"
            if facts.picture_palette(self.at(series)) is not None:
                return "the colours of a palette now count, not its indices"
        return ""

    def close(self) -> None:
        self.reader.close()


class BioFormatsImage(CountedByImageJ):
    def __init__(self, file: BioFormatsFile, number: int, level: int = 0) -> None:
        self._file, self._series, self._level = file, file.series[number], level
        self._last_read: tuple[int, Box, Array] | None = None
        self._missing = file.missing_planes(self._series)
        reader = file.at(self._series)
        dtype = np.dtype(_DTYPES[reader.getPixelType()])
        self._samples = int(reader.getRGBChannelCount())
        planes = int(reader.getImageCount())
        if len(self._missing) == planes and len(file.series) == 1:
            raise InputError(f"{file.path} has no pixels: its planes or their files are missing.")
        info = ImageInfo(
            name=file.path.name,
            path=str(file.path),
            dtype=dtype,
            height=int(reader.getSizeY()),
            width=int(reader.getSizeX()),
            frames=int(reader.getSizeT()),
            slices=int(reader.getSizeZ()),
            channels=int(reader.getEffectiveSizeC()) * self._samples,
            series=number + 1,
            series_count=len(file.series),
            scale=facts.true_scale(reader, file.metadata),
            warnings=never_acquired(planes, planes - len(self._missing)),
            samples=self._samples if facts.is_true_colour(reader) else 1,
            palette=facts.picture_palette(reader),
        )
        if len(sizes := file.sizes(self._series)) > 1:
            info = at_level(info, sizes, level)
        reader = file.at(self._series, level)
        held = np.dtype(_DTYPES[reader.getPixelType()]), reader.getRGBChannelCount()
        if (*held, reader.getImageCount()) != (dtype, self._samples, planes):
            raise InputError(f"Level {level} of {file.path} has other planes than level 0.")
        self._file_dtype = dtype.newbyteorder("<" if reader.isLittleEndian() else ">")
        self._interleaved = reader.isInterleaved()
        # Only a pyramid's size is believed past the limit: Bio-Formats makes up missing pixels.
        if info.pyramid and info.is_large:
            tall, wide = int(reader.getOptimalTileHeight()), int(reader.getOptimalTileWidth())
            info = replace(info, tile=(min(tall, _LARGEST_TILE), min(wide, _LARGEST_TILE)))
        check_plane(info)
        super().__init__(info)

    def is_acquired(self, position: Position) -> bool:
        return not self._missing or self._index(position) not in self._missing

    def stored_plane(self, position: Position) -> Array:
        check_whole(self.info, "reading a plane whole")
        return self._sample(position, (slice(0, self.info.height), slice(0, self.info.width)))

    def stored_box(self, position: Position, box: Box) -> Array:
        return self._sample(position, box) if self.info.tile else super().stored_box(position, box)

    def _sample(self, position: Position, box: Box) -> Array:
        index = self._index(position)
        if self._last_read is None or self._last_read[:2] != (index, box):
            self._last_read = index, box, self._read(index, box)
        pixels: Array = self._last_read[2][position.channel % self._samples]
        return pixels

    def _index(self, position: Position) -> int:
        channel = position.channel // self._samples
        return int(self._file.at(self._series).getIndex(position.z, channel, position.t))

    def _read(self, index: int, box: Box) -> Array:
        width, left, bottom = shape_of(box)[1], box[1].start, box[0].stop
        rows = max(1, _BAND_BYTES // (width * self._samples * self._file_dtype.itemsize))
        tops = range(box[0].start, bottom, rows)
        bands = [self._read_rows(index, left, y, width, min(rows, bottom - y)) for y in tops]
        return bands[0] if len(bands) == 1 else np.concatenate(bands, axis=1)

    def _read_rows(self, index: int, left: int, top: int, width: int, height: int) -> Array:
        reader = self._file.at(self._series, self._level)
        try:
            raw = to_numpy(reader.openBytes(index, left, top, width, height))
        except java("java.lang.Throwable") as error:
            raise java_failure(self.info.path, error) from None
        values = raw.view(self._file_dtype).astype(self.info.dtype, copy=False)
        if self._interleaved:
            return np.moveaxis(values.reshape(height, -1, self._samples), -1, 0)
        return values.reshape(self._samples, height, -1)


def never_acquired(planes: int, acquired: int) -> tuple[str, ...]:
    """The warning for a series that has fewer planes than its file's dimensions imply."""
    if acquired >= planes:
        return ()
    return (f"Planes that were never acquired are left out: {planes - acquired} of {planes}.",)


def not_an_image(path: Path) -> InputError:
    return InputError(f"{path} is not an image in a format that ImageJ or Bio-Formats knows.")
