"""OME-Zarr folders as the ome-zarr library writes them."""

import json
import warnings

import numpy as np
import zarr
from ome_zarr import writer
from ome_zarr.format import FormatV04, FormatV05

from helpers import spots

FORMATS = {"0.4": FormatV04(), "0.5": FormatV05()}
TYPES = {"t": "time", "c": "channel"}
PLANE = spots((40, 50), 300, 900, np.uint16)[0]


def group(path, version):
    return zarr.open_group(path, mode="a", zarr_format=FORMATS[version].zarr_format)


def write_image(path, pixels=PLANE, names="yx", version="0.4", scales=None, units=None, **storage):
    """``scales`` has the steps of each level; the second level halves Y and X, and Z with its step."""
    scales = scales or [[1.0] * pixels.ndim]
    axes = [{"name": name, "type": TYPES.get(name, "space")} for name in names]
    for axis in axes:
        axis |= {"unit": units[axis["name"]]} if axis["name"] in (units or ()) else {}
    root, datasets = group(path, version), []
    for level, scale in enumerate(scales):
        steps = tuple(
            slice(None, None, round(s / f)) for s, f in zip(scale, scales[0], strict=True)
        )
        root.create_array(
            str(level), data=pixels[steps], **{"chunks": (16,) * pixels.ndim, **storage}
        )
        transforms = [{"type": "scale", "scale": list(map(float, scale))}]
        datasets.append({"path": str(level), "coordinateTransformations": transforms})
    writer.write_multiscales_metadata(root, datasets, FORMATS[version], axes)
    return path


def write_whole_image(path, pixels, names, version, **options):
    """With the library's own pyramid, chunks and names."""
    with warnings.catch_warnings(action="ignore"):
        writer.write_image(
            pixels, group(path, version), [2], fmt=FORMATS[version], axes=names, **options
        )
    return path


def write_plate(path, version="0.4", wells=("A/1", "B/10"), sites=2):
    """Well number w, site s (from 1) has 2 * w + s squares."""
    writer.write_plate_metadata(
        group(path, version), ["A", "B"], ["1", "10"], list(wells), FORMATS[version]
    )
    for number, well in enumerate(wells):
        group(path / well[0], version)
        writer.write_well_metadata(
            group(path / well, version), list(map(str, range(sites))), FORMATS[version]
        )
        for site in range(sites):
            pixels = np.full((16, 48), 100, np.uint16)
            for square in range(2 * number + site + 1):
                pixels[4:9, 2 + 10 * square : 7 + 10 * square] = 900
            write_image(path / well / str(site), pixels, version=version)
    return path


def edit(path, change):
    """Call ``change`` on the OME metadata of a group, and store the outcome."""
    file = path / "zarr.json" if (path / "zarr.json").exists() else path / ".zattrs"
    content = json.loads(file.read_text("utf-8"))
    change(content["attributes"]["ome"] if file.name == "zarr.json" else content)
    file.write_text(json.dumps(content), "utf-8")
