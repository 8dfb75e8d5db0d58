"""Writes one OME-TIFF data set as several files."""

import uuid

import numpy as np
import tifffile


def write_split(folder, names, stack):
    """Each file takes one slice of a uint8 stack."""
    folder.mkdir(exist_ok=True)
    ids = [uuid.uuid5(uuid.NAMESPACE_URL, name).urn for name in names]
    depth, height, width = stack.shape
    places = "".join(
        f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="{name}">{ids[z]}</UUID></TiffData>'
        for z, name in enumerate(names)
    )
    for name, own, plane in zip(names, ids, stack, strict=True):
        xml = (
            '<?xml version="1.0" encoding="UTF-8"?>'
            f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{own}">'
            '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint8" '
            f'SizeX="{width}" SizeY="{height}" SizeZ="{depth}" SizeC="1" SizeT="1">'
            f'<Channel ID="Channel:0:0" SamplesPerPixel="1"/>{places}</Pixels></Image></OME>'
        )
        tifffile.imwrite(folder / name, np.uint8(plane), description=xml, metadata=None)
    return [folder / name for name in names]
