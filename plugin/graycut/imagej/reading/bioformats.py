"""Reads vendor formats through Bio-Formats' reader, which has no dialogs."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Image, ImageInfo, Look, Position, Scale, check_size
from graycut.errors import InputError
from graycut.imagej.buffers import to_numpy
from graycut.imagej.reading.java_files import java_failure
from graycut.imagej.setup.runtime import connect, has_class, java

# In the order of the constants in loci.formats.FormatTools; the last is one bit a pixel.
_DTYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "u1")


def has_bioformats() -> bool:
    return has_class("loci.formats.ImageReader")


class BioFormatsFile:
    """An open file, with an image for each series."""

    def __init__(self, java_path: Path, path: Path) -> None:
        self.path = path
        if connect().installation.kind != "running":  # In a user's ImageJ the log is theirs to set.
            java("loci.common.DebugTools").setRootLevel("ERROR")
        self.reader = java("loci.formats.ImageReader")()
        self.metadata = java("loci.formats.MetadataTools").createOMEXMLMetadata()
        self.reader.setMetadataStore(self.metadata)
        self.reader.setFlattenedResolutions(False)  # A pyramid is one series, at full size.
        self.reader.setGroupFiles(False)  # Else similar names would each yield the whole group.
        try:
            self.reader.setId(str(java_path))
        except java("loci.formats.UnknownFormatException"):
            raise not_an_image(path) from None
        except java("java.lang.Throwable") as error:
            self.reader.close()
            raise java_failure(str(path), error) from None
        self.series_count = int(self.reader.getSeriesCount())

    def close(self) -> None:
        self.reader.close()


class BioFormatsImage(Image):
    def __init__(self, file: BioFormatsFile, series: int, tiff: Any) -> None:
        self._reader, self._series = file.reader, series
        self._last_read: tuple[int, Array] | None = None
        reader = self._reader
        reader.setSeries(series)
        width, height = int(reader.getSizeX()), int(reader.getSizeY())
        check_size(str(file.path), width, height, int(reader.getImageCount()))
        dtype = np.dtype(_DTYPES[reader.getPixelType()])
        self._file_dtype = dtype.newbyteorder("<" if reader.isLittleEndian() else ">")
        self._samples, self._interleaved = int(reader.getRGBChannelCount()), reader.isInterleaved()
        frames, slices, channels = reader.getSizeT(), reader.getSizeZ(), reader.getEffectiveSizeC()
        # Bio-Formats takes a plain TIFF's pages for time points, whatever the file says they are.
        is_plain = tiff is not None and reader.getFormat() == "Tagged Image File Format"
        self._tiff = (
            tiff
            if tiff and is_plain and math.prod(tiff.dimensions) == reader.getImageCount()
            else None
        )
        if self._tiff:
            frames, slices, channels = self._tiff.dimensions
        channels = int(channels) * self._samples
        warnings = self._tiff.warnings if self._tiff else ()
        if tiff and is_plain and tiff.is_foreign_palette:
            warnings += ("The file has a palette, and its indices were taken as the values.",)
        is_rgb = dtype == np.uint8 and self._samples == channels and channels in (3, 4)
        info = ImageInfo(
            name=file.path.name,
            path=str(file.path),
            dtype=dtype,
            height=height,
            width=width,
            frames=int(frames),
            slices=int(slices),
            channels=channels,
            series=series + 1,
            series_count=file.series_count,
            scale=_scale(file.metadata, series),
            looks=(Look(tiff is not None and tiff.is_inverted),),
            warnings=warnings,
            samples=self._samples if is_rgb else 1,
        )
        super().__init__(info)

    def stored_plane(self, position: Position) -> Array:
        channel, sample = divmod(position.channel, self._samples)
        self._reader.setSeries(self._series)
        if self._tiff:
            index = self._tiff.number_of((position.t, position.z, channel))
        else:
            index = int(self._reader.getIndex(position.z, channel, position.t))
        if self._last_read is None or self._last_read[0] != index:
            self._last_read = index, self._read(index)
        plane: Array = self._last_read[1][sample]
        return plane

    def _read(self, index: int) -> Array:
        try:
            raw = to_numpy(self._reader.openBytes(index))
        except java("java.lang.Throwable") as error:
            raise java_failure(self.info.path, error) from None
        values = raw.view(self._file_dtype).astype(self.info.dtype, copy=False)
        shape = self.info.height, self.info.width
        if self._interleaved:
            return np.moveaxis(values.reshape(*shape, self._samples), -1, 0)
        return values.reshape(self._samples, *shape)


def not_an_image(path: Path) -> InputError:
    return InputError(f"{path} is not an image in a format that ImageJ or Bio-Formats knows.")


def _scale(metadata: Any, series: int) -> Scale:
    units = java("ome.units.UNITS")

    def measured(quantity: Any, unit: Any) -> float | None:
        value = None if quantity is None else quantity.value(unit)
        return None if value is None else abs(float(value))

    width, height, depth = (
        measured(getattr(metadata, f"getPixelsPhysicalSize{axis}")(series), units.MICROMETER)
        for axis in "XYZ"
    )
    interval = measured(metadata.getPixelsTimeIncrement(series), units.SECOND) or 0.0
    if not width:
        return Scale(frame_interval=interval)
    return Scale(width, height or width, depth or 1.0, "µm", frame_interval=interval)
