"""What the check made of the rows' counts, in the order and the words that all front ends use."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from graycut.core.rows import Row
from graycut.output.remarks import with_names


def is_doubtful(row: Row) -> bool:
    return bool(row.get("doubtful"))


def is_unchecked(row: Row) -> bool:
    """A count that was made with the check off, or by a release without one."""
    return row.get("objects") is not None and row.get("doubtful") is None


def range_of(row: Row) -> str:
    """As in "35 to 900"; empty where no other count was tried, or none differs."""
    low, high = row.get("objects_low"), row.get("objects_high")
    return "" if low == high else f"{low:,} to {high:,}"


def range_in_words(row: Row) -> str:
    return f"{span} with other settings" if (span := range_of(row)) else ""


def objects_in_words(count: int) -> str:
    return f"{count:,} object{'' if count == 1 else 's'}"


def count_in_words(row: Row) -> str:
    span = range_in_words(row)
    return objects_in_words(row["objects"]) + (f" ({span})" if span else "")


def name_of(row: Row, places: Iterable[str]) -> str:
    """The image, and where the row lies in it by the columns ``places``."""
    return ", ".join([row["image"], *(f"{name} {row[name]}" for name in places if row.get(name))])


def varying_places(rows: Iterable[Row]) -> list[str]:
    """The columns that tell the rows of one image apart."""
    names = "series", "channel", "z", "t", "region"
    seen = {tuple(map(row.get, names)) for row in rows if not row.get("error")}
    return [name for at, name in enumerate(names) if len({place[at] for place in seen}) > 1]


@dataclass
class Verdicts:
    """The images that were counted. One doubtful or unchecked row makes its image so."""

    counted: set[object] = field(default_factory=set)
    doubtful: set[object] = field(default_factory=set)
    unchecked: set[object] = field(default_factory=set)

    def add(self, image: object, row: Row) -> None:
        if row.get("objects") is not None:
            self.counted.add(image)
        if is_doubtful(row):
            self.doubtful.add(image)
        if is_unchecked(row):
            self.unchecked.add(image)

    @property
    def checked(self) -> int:
        return len(self.counted - self.unchecked | self.doubtful)

    def sentence(self) -> str:
        """Empty where nothing was counted."""
        doubtful, checked, unchecked = len(self.doubtful), self.checked, len(self.unchecked)
        if not checked:
            return "The counts were not checked." if unchecked else ""
        text = f"{doubtful:,} of {checked:,} checked image{'' if checked == 1 else 's'}"
        text += f" {'is' if 1 in (doubtful, checked) else 'are'} doubtful"
        rest = f"; {unchecked:,} {'was' if unchecked == 1 else 'were'} not checked"
        return f"{text}{rest if unchecked else ''}."


@dataclass
class Overview:
    """The first rows of a run of any length, with the doubtful ones moved to the front."""

    rows: list[Row]
    total: int
    doubtful_rows: int
    places: list[str]
    verdicts: Verdicts

    @classmethod
    def of(cls, rows: Iterable[Row], most: int) -> "Overview":
        """``rows`` are a batch's, and are read once."""
        doubtful: list[Row] = []
        others: list[Row] = []
        overview = cls([], 0, 0, [], Verdicts())

        def keep(row: Row) -> Row:
            overview.total += 1
            overview.doubtful_rows += is_doubtful(row)
            overview.verdicts.add((row["source"], row.get("series")), row)
            if len(kept := doubtful if is_doubtful(row) else others) < most:
                kept.append(row)
            return row

        overview.places = varying_places(map(keep, rows))
        overview.rows = (doubtful + others)[:most]
        return overview

    def doubts(self, most: int, names: Mapping[str, str]) -> list[str]:
        """A line for each of the first doubtful rows: where, the count, its range and why.

        ``names`` are the front end's for the options.
        """
        lines = [
            f"{name_of(row, self.places)}: {count_in_words(row)}. "
            + with_names(row["doubt"], names)
            for row in self.rows[:most]
            if is_doubtful(row)
        ]
        if more := self.doubtful_rows - len(lines):
            lines.append(f"And {more:,} more, which the column doubtful of results.csv marks.")
        return lines
