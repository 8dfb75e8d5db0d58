"""Settles which condition each image belongs to, and what else keeps images apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path, PurePath

from graycut.batches.inputs.assembling import files_of
from graycut.batches.inputs.condition_options import plate_names
from graycut.batches.inputs.field_names import (
    FOLDER,
    describes_a_replicate,
    is_folder_field,
    names_a_condition,
    names_a_time,
)
from graycut.batches.inputs.finding import natural_order
from graycut.batches.inputs.layouts import Layout, in_words, lookup_key
from graycut.batches.inputs.patterns import composed
from graycut.batches.summaries.groups import Groups
from graycut.batches.summaries.items import Item, Listing, comparable, items_of, pattern_of
from graycut.batches.summaries.origins import folder_of, short_origins
from graycut.core.images import without_suffix

Fields = dict[str, str]

_OF_A_PLATE = ("plate", "barcode", "acquisition")
_MOST_LONE_FOLDERS = 24
"""More folders than this, with one image each, are how the images are stored and no conditions."""


class Naming:
    def __init__(self, folder: Listing, groups: Groups) -> None:
        self._folder, self._layout = folder, folder.head.get("layout")
        pattern = pattern_of(folder)
        images = {
            i.image: i._replace(row={"error": i.row["error"]}, sizes=None) for i in items_of(folder)
        }
        done = [item for item in images.values() if not item.row["error"]]
        self.by_wells = bool(done) and all(item.fields["well"] for item in done)
        """Else the replicates are images."""
        self._fields = _with_folders(images.values(), pattern.depth if pattern else 0)
        self.unnamed: list[str] = []
        """The wells or images that the layout does not name."""
        self.without_images: list[str] = []
        self._ranks: dict[object, int] = {}
        if self._layout:
            self._look_up(self._layout, list(images.values()))
        asked = folder.head.get("conditions", [])
        self.lacking = [name for name in asked if not any(self._values(name))]
        self.names = [] if self.lacking else asked or self._usual(groups.names)
        """The fields that make a condition."""
        self.apart = [] if asked else self._kept_apart(groups)
        """Further fields, such as the plate, whose values are not taken together."""
        own = [*groups.names, *(self._layout["fields"] if self._layout else ()), FOLDER]
        self.others = [n for n in dict.fromkeys(own) if n not in (*self.names, *self.apart)]
        self.well_key = groups.by_well()

    def fields(self, item: Item) -> Fields | None:
        """``None`` where the layout does not name the image."""
        return self._fields.get(item.image)

    def label(self, fields: Fields) -> str:
        """A bare number among several fields goes with its field's name, as in "taxol, dose 10"."""
        parts = ((name, fields.get(name, "")) for name in self.names)
        return (
            ", ".join(
                f"{name} {text}" if len(self.names) > 1 and as_number(text) is not None else text
                for name, text in parts
                if text
            )
            or "(none)"
        )

    def condition_of(self, item: Item) -> str:
        return self.label(fields) if (fields := self.fields(item)) else ""

    def order(self, item: Item) -> tuple[object, ...]:
        """The layout's order, or else the natural one."""
        is_listed = self._layout and set(self.names) & set(self._layout["fields"])
        texts = (self._fields[item.image].get(name, "") for name in (*self.names, *self.apart))
        return self._ranks[item.image] if is_listed else 0, [_natural(text) for text in texts]

    def _values(self, name: str) -> set[str]:
        return {fields.get(name, "") for fields in self._fields.values()}

    def _usual(self, present: Sequence[str]) -> list[str]:
        names = [name for name in present if names_a_condition(name)]
        if self._layout:
            listed = self._layout["fields"]
            own = [name for name in listed if not describes_a_replicate(name)] or listed
            return list(dict.fromkeys([*own, *names]))
        count = len(self._values(FOLDER))
        is_storage = count > _MOST_LONE_FOLDERS and count == len(self._fields)
        return names or ([FOLDER] if count > 1 and not is_storage else [])

    def _kept_apart(self, groups: Groups) -> list[str]:
        dividing = groups.dividing_wells() if self.by_wells else ()
        names = [n for n in groups.names if n in (*_OF_A_PLATE, *dividing) or names_a_time(n)]
        names = [name for name in names if name not in self.names and len(self._values(name)) > 1]
        if self.by_wells or not self._layout:
            place = "origin" if self.by_wells and "origin" in groups.names else FOLDER
            within = defaultdict(set)
            for fields in self._fields.values():
                within[tuple(fields.get(n) for n in (*self.names, *names))].add(fields[place])
            names += [place] if any(len(own) > 1 for own in within.values()) else []
        return names

    def _look_up(self, layout: Layout, images: Sequence[Item]) -> None:
        keys, rows = layout["keys"], layout["rows"]
        if "plate" in keys and self._is_mere_title({r[keys.index("plate")] for r in rows}, images):
            at = keys.index("plate")
            keys, rows = keys[:at] + keys[at + 1 :], [row[:at] + row[at + 1 :] for row in rows]
        places = {tuple(map(lookup_key, keys, row)): n for n, row in enumerate(rows)}
        has_origins = len(self._values("origin")) > 1
        unnamed: dict[object, str] = {}
        for item in images:
            spellings = ([lookup_key(n, text) for text in self._spellings(n, item)] for n in keys)
            place = next((places[key] for key in product(*spellings) if key in places), None)
            if place is not None:
                self._ranks[item.image] = place
                self._fields[item.image] |= zip(
                    layout["fields"], rows[place][len(keys) :], strict=True
                )
                continue
            fields = self._fields.pop(item.image)
            if "well" in keys and fields["well"]:
                plate = fields["plate"] or (fields["origin"] if has_origins else "")
                name = f"{plate} {fields['well']}".strip()
                unnamed.setdefault((plate, comparable("well", fields["well"])), name)
            else:
                unnamed[item.slot.name] = item.slot.name
        self.unnamed, used = list(unnamed.values()), set(self._ranks.values())
        self.without_images = [in_words(keys, row) for n, row in enumerate(rows) if n not in used]

    def _is_mere_title(self, plates: set[str], images: Sequence[Item]) -> bool:
        """Whether the layout has one plate, and the images go by no plate's name."""
        if len(plates) > 1 or any(self._values("plate") | self._values("barcode")):
            return False
        names = {lookup_key("plate", text) for i in images for text in self._spellings("plate", i)}
        return lookup_key("plate", next(iter(plates))) not in names and (
            len(self._values("origin")) == 1
        )

    def _spellings(self, name: str, item: Item) -> Iterator[str]:
        """What a layout may have for an image under a heading, the most exact first."""
        path = item.slot.path
        if name == "plate":
            yield from plate_names(item.fields, Path(item.fields["origin"]))
        elif name == "image":
            files = files_of(path, self._folder.assembly_of(path))
            tails = [tail for file in (*files, item.slot.name) for tail in _tails(file)]
            for tail in sorted(tails, key=lambda tail: -tail.count("/")):
                yield from (tail, without_suffix(tail))
        elif name == FOLDER and FOLDER not in item.fields:
            yield from _tails(str(Path(path).parent))
            yield from reversed(self._fields[item.image][FOLDER].split("/"))
        else:
            yield item.fields.get(name, "")


def as_number(text: str) -> float | None:
    """Only for order and for axes: the name itself stays text."""
    plain = text.replace(",", ".")
    return float(plain) if plain.removeprefix("-").replace(".", "", 1).isdecimal() else None


def _natural(text: str) -> tuple[float, object]:
    """As ``natural_order``, but 0.25 comes before 0.5, and case does not matter."""
    lead = text[: len(text) - len(text.lstrip("0123456789.,"))]
    number = as_number(lead)
    return float("inf") if number is None else number, natural_order(text.casefold())


def _tails(path: str) -> Iterator[str]:
    parts = PurePath(path).parts
    return (PurePath(*parts[start:]).as_posix() for start in range(len(parts)))


def _with_folders(images: Iterable[Item], depth: int) -> dict[object, Fields]:
    """Each image's fields, with its subfolder and that folder's levels."""
    folders = [(item, folder_of(item.slot.path, depth, item.fields["well"])) for item in images]
    short = short_origins({folder for _, folder in folders}, whole=True)
    origins = short_origins({item.fields["origin"] for item, _ in folders})
    found: dict[object, Fields] = {}
    for item, folder in folders:
        name = Path(folder).name if short[folder] == "." else short[folder]
        if short[folder] == "." and name in short.values():
            name = "."
        levels = {f"{FOLDER}{n}": part for n, part in enumerate(name.split("/"), 1)}
        own = {
            n: composed(text) for n, text in item.fields.items() if text or not is_folder_field(n)
        }
        found[item.image] = {
            FOLDER: name,
            **levels,
            **own,
            "origin": origins[item.fields["origin"]],
        }
    return found
