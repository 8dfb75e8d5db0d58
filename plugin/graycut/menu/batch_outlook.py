"""What Batch Folder says before OK: the images and conditions that it has found, and its advice."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graycut.batches import foresight
from graycut.batches.foresight import Foresight
from graycut.batches.preparing import absolute, prepare
from graycut.batches.running import pooling
from graycut.batches.stored.formats import Outputs
from graycut.errors import InputError
from graycut.registry import GlobalMethod
from graycut.segmentation.settings import Settings

_MOST_NAMED = 6
_OWN = "Each image would choose its own {}, which can hide a difference"


@dataclass(frozen=True)
class Outlook:
    found: Foresight | None
    """``None`` where the files are too many to list at each change of a field."""
    unseen: str = ""
    """Which images nearby the run would leave out."""

    @classmethod
    def of(cls, run: Mapping[str, Any], options: Mapping[str, Any]) -> "Outlook":
        """``run`` has the arguments of ``prepare``."""
        folder, output = absolute(run["inputs"]), absolute(run["output"])
        if not _exists(folder) and not set(str(folder)) & set("*?["):
            raise InputError(f"There is no folder {folder}; choose the `input`.")
        listed = [folder, *([absolute(run["controls"])] if run["controls"] else [])]
        if "**" in str(folder) or not all(
            foresight.is_quick_to_list(f, run["recursive"]) for f in listed
        ):
            return cls(None)
        outputs = Outputs(counts=True, plot=True, means=False, report=True)
        found = foresight.foresee(prepare(given=options, outputs=outputs, **run))
        if found.conditions or not folder.is_dir():
            return cls(found)
        if not run["recursive"] and (below := foresight.folders_with_images(folder, output)):
            return cls(found, f"For the images in {_some(below)}, tick `recursive`.")
        if beside := [
            n for n in foresight.folders_with_images(folder.parent, output) if n != folder.name
        ]:
            return cls(
                found, f"To compare {folder.name} with {_some(beside)}, press “Folder Above”."
            )
        return cls(found)

    @property
    def compares(self) -> bool:
        return self.found is not None and len(self.found.conditions) > 1

    def headline(self) -> str:
        if self.found is None:
            return "The folder is large; its images are listed after OK."
        images, conditions = _counted(self.found.images, "image"), self.found.conditions
        if not conditions:
            return f"Found {images}, and no conditions to compare."
        each = _some([f"{name} ({count})" for name, count in conditions.items()])
        return f"Found {images} in {_counted(len(conditions), 'condition')}: {each}."

    def warnings(self, overwrite: bool) -> Iterator[str]:
        if (found := self.found) is None:
            return
        if found.changes and overwrite:
            yield "The earlier results in the output folder will be replaced."
        elif found.changes:
            yield (
                "The output folder has results of other settings; choose another, or tick `overwrite`."
            )
        for paths, what in (
            (found.unmatched, "Left out, for not matching the `pattern`"),
            (found.unpaired, "Will fail, for lack of a file of their own outlines or regions"),
            (found.not_in_layout, "Not compared, for not being in the layout"),
        ):
            if paths:
                yield f"{what}: {_some([Path(path).name for path in paths])}."
        if found.incomplete:
            yield f"{_counted(len(found.incomplete), 'image')} will fail. {found.incomplete[0]}"
        for name in found.lacking:
            yield f"The files' names and folders give no {name} for the `conditions`."

    def advice(self, settings: Settings, run: Mapping[str, Any]) -> Iterator[str]:
        if self.found and self.found.changes == [] and not run["overwrite"]:
            yield "The output folder has results of these settings; only what is missing is done."
        yield self.unseen
        is_pooled = run["pool"] or run["controls"]
        if can_pool_markers(settings) and is_pooled:
            yield "All images share the marker's threshold, so it may differ from one image's own."
        elif (self.compares or self.found is None) and not is_pooled:
            if can_pool_markers(settings):
                yield f"{_OWN.format('marker threshold')}; tick `pool_positives`."
            elif pooling.spot_stages(settings, only_markers=False) or (
                isinstance(settings.method, GlobalMethod) and not settings.objects
            ):
                yield f"{_OWN.format('threshold')}; tick `pool`."


def can_pool_markers(settings: Settings) -> bool:
    return pooling.pools_positives(settings) or bool(
        pooling.spot_stages(settings, only_markers=True)
    )


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # Its name is too long, or its folder may not be read.
        return False


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
