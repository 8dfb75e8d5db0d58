"""Says which inputs the tables lack or hold beyond those named, alike in every front end."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from graycut.batches.stored.folder import OutputFolder, Slot
from graycut.batches.stored.formats import LeftOut

_MOST_NAMED = 20
_REASONS: dict[LeftOut, str] = {
    "gone": "it is gone",
    "renamed": "it is gone, and its content is counted under another name",
    "twice": "it is another path to a file that is counted",
    "other pool": "it is gone, and its rows were made with other pooled thresholds",
}


@dataclass(frozen=True)
class Coverage:
    left_out: dict[str, str] = field(default_factory=dict)
    """The reason for each path."""
    kept: list[str] = field(default_factory=list)
    earlier: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, folder: OutputFolder, named: Collection[Slot]) -> "Coverage":
        shown, own = [slot for slot, _ in folder.outlines()], set(named)
        return cls(
            {
                path: _REASONS[why]
                for path, why in folder.left_out.items()
                if folder.has_results(folder.slots[path])
            },
            [slot.path for slot in shown if slot.path in folder.missing],
            [slot.path for slot in shown if slot not in own],
        )

    def tally(self) -> dict[str, int]:
        return {
            "left out of the tables": len(self.left_out),
            "gone but kept": len(self.kept),
            "more in the tables from earlier runs": len(self.earlier),
        }

    def warnings(self) -> Iterator[str]:
        for path, reason in list(self.left_out.items())[:_MOST_NAMED]:
            yield f"{path} is left out of the tables: {reason}."
        if len(self.left_out) > _MOST_NAMED:
            yield f"And {len(self.left_out) - _MOST_NAMED} more; run.json marks them."
        if _REASONS["gone"] in self.left_out.values():
            yield (
                "The outputs of a file that is gone stay, and its rows return with it. "
                "To keep them in the tables without it, use `keep_missing`."
            )

    def notes(self) -> Iterator[str]:
        if self.kept:
            yield f"The tables keep the rows of {_some(self.kept)}, gone since, by `keep_missing`."
        if self.earlier:
            yield (
                f"The tables and the report also hold {_some(self.earlier)} from earlier runs; "
                "this run lists only the inputs that it was given."
            )


def _some(paths: list[str]) -> str:
    return paths[0] if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1} more"
