"""Checks ``layout`` and ``conditions`` before any image is segmented."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from graycut.batches.inputs.assembling import Assembled
from graycut.batches.inputs.field_names import FOLDER, field_name, is_folder_field
from graycut.batches.inputs.layouts import Layout, read_layout
from graycut.batches.inputs.patterns import Pattern
from graycut.core.images import without_suffix
from graycut.errors import OptionError
from graycut.output.excel import READERS_FIELDS
from graycut.segmentation.markers import as_list

_WITHOUT_WELLS = re.compile(r".*(?<!\.ome)\.(tiff?|png|jpe?g|bmp|gif|pgm)", re.IGNORECASE)
"""Files of other kinds may record their own wells."""


def layout_for(path: Path, pattern: Pattern | None, images: Assembled) -> Layout:
    fields, plates = pattern.fields if pattern else [], set[str]()
    for item in images.inputs:
        own = images.assemblies.get(item.path)
        origin = Path(item.path).parent / own["prefix"] if own else Path(item.path)
        plates.update(plate_names(own["fields"] if own else {}, origin))
    layout = read_layout(path, fields, plates)
    lacks_wells = "well" in layout["keys"] and not {"well", "row"} & set(fields)
    if lacks_wells and all(_WITHOUT_WELLS.fullmatch(item.path) for item in images.inputs):
        raise OptionError(
            f"The layout {path} names wells, and nothing says which well an image is from. Give a "
            "pattern with {well}, such as {well}_s{site}.tif, or list the images by name."
        )
    return layout


def plate_names(fields: Mapping[str, str], origin: Path) -> Iterator[str]:
    """What a layout may call an image's plate: its field, or else its prefix, file or folder."""
    if own := [fields[name] for name in ("plate", "barcode") if fields.get(name)]:
        yield from own
        return
    for part in reversed(origin.parts[-3:]):
        yield without_suffix(part)
        yield from re.findall(r"plate[ _-]?[^\W_]+", part, re.IGNORECASE)


def parse_conditions(given: object, pattern: Pattern | None, layout: Layout | None) -> list[str]:
    own = [*(layout["fields"] if layout else ()), *(pattern.fields if pattern else ())]
    known = {field_name(name).lower(): name for name in (*READERS_FIELDS, "origin", *own)}
    names = []
    for item in () if given is None else as_list(given):
        for part in filter(str.strip, re.split("[,;]", str(item))):
            for word in [part] if field_name(part).lower() in known else part.split():
                name = field_name(word).lower()
                if name not in known and not is_folder_field(name):
                    raise OptionError(
                        f"`conditions` names {word}, which is no field of the pattern and no column "
                        f"of the layout; choose among {', '.join(dict.fromkeys([*own, FOLDER]))}."
                    )
                names.append(known.get(name, name))
    return list(dict.fromkeys(names))
