"""One count, and the corrections that follow it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from graycut.core.images import Image, Position
from graycut.errors import InputError
from graycut.objects.finding.corrections import OUTLINE
from graycut.segmentation.correcting import edits, measuring
from graycut.segmentation.correcting.drafts import Draft, Patch
from graycut.segmentation.correcting.edits import Stroke
from graycut.segmentation.correcting.growing import grown
from graycut.segmentation.job import grey_view
from graycut.segmentation.outcome import Outcome
from graycut.segmentation.pipeline import segment_image
from graycut.segmentation.segmentation import Segmentation

KINDS = ("remove", "add", "split", "merge")

_NO_EDGE = "It has no clear edge, so it got the typical size. Draw round it for a true area."
_ONE_SLICE = "It lies in this slice only. Draw it in the next, and merge the two."
_MOST_DRAFT_BYTES = 2**27


class Step(NamedTuple):
    kind: str
    strokes: Sequence[Stroke] = ()
    outlines: Sequence[int] = ()
    """Those to remove, where they are known by number."""


class Course:
    """It keeps the objects' shapes, and neither pixels nor labels."""

    def __init__(self, counted: Outcome) -> None:
        self.plan = counted.plan
        self._settings = measuring.measuring_only(counted)
        self._rows = measuring.first_counts(counted)
        first = Draft.of(counted, counted.corrections.marks if counted.corrections else ())
        self._steps: list[Step] = []
        self._drafts = {0: first}
        """By the number of steps taken."""
        self.note = ""
        """What the user should know of the last step."""

    def measure(self, image: Image, steps: Sequence[Step]) -> Segmentation:
        """The count after these steps, which mostly begin like those of the last call."""
        draft = self._draft(image, steps)
        given = measuring.as_outlines(draft, self._rows, len(self.plan.channels) > 1)
        result = segment_image(image, replace(self._settings, outlines=given))
        assert result.found is not None
        names = [n for _, block in result.found.numbered() for n in block.measures["outline"]]
        if len(set(names)) < draft.count:
            raise InputError("That lies outside the region that was counted.")
        if len(names) > draft.count:
            raise InputError(
                "An object would lie in two regions and count twice. Keep it within one; "
                "regions that overlap must be counted one at a time."
            )
        return result

    def _draft(self, image: Image, steps: Sequence[Step]) -> Draft:
        self._drafts = {n: d for n, d in self._drafts.items() if self._steps[:n] == list(steps[:n])}
        self._steps, self.note = list(steps), ""
        for done in range(max(self._drafts), len(steps)):
            self.note = ""
            draft = self._drafts[done + 1] = self._after(self._drafts[done], steps[done], image)
            while len(self._drafts) > max(2, _MOST_DRAFT_BYTES // (draft.runs.nbytes + 1)):
                del self._drafts[sorted(self._drafts)[1]]  # An undo can start from the first.
        return self._drafts[len(steps)]

    def _after(self, draft: Draft, step: Step, image: Image) -> Draft:
        strokes, in_volumes = list(map(self._on_counted_plane, step.strokes)), self.plan.has_volumes
        if step.kind == "remove":
            under = {outline for stroke in strokes for outline in edits.touched(draft.runs, stroke)}
            named = draft.of_outlines(step.outlines)[OUTLINE].tolist()
            return edits.remove(draft, sorted(under.union(named)))
        if step.kind == "merge":
            return edits.merge(draft, strokes, in_volumes)
        for stroke in strokes:
            is_split = step.kind == "split"
            draft = edits.split(draft, stroke) if is_split else self._add(draft, stroke, image)
        return draft

    def _add(self, draft: Draft, stroke: Stroke, image: Image) -> Draft:
        info, (x, y) = self.plan.source, stroke.points[0]
        if len(stroke.points) > 1:
            self.note = _ONE_SLICE if self.plan.has_volumes else ""
            return edits.add_drawn(draft, stroke, (info.height, info.width))
        if not (0 <= x < info.width and 0 <= y < info.height):
            raise InputError(f"The point {x},{y} lies outside the image.")

        def grow() -> Patch:
            grey, is_high = grey_view(image, self._settings), self.plan.objects_high
            patch, has_edge = grown(
                draft, stroke, grey, is_high(stroke.plane.channel), self.plan.has_volumes
            )
            self.note = "" if has_edge else _NO_EDGE
            return patch

        return edits.add_clicked(draft, stroke, grow)

    def _on_counted_plane(self, stroke: Stroke) -> Stroke:
        """The objects of one channel are corrected while any channel is shown."""
        plane, info, channels = stroke.plane, self.plan.source, self.plan.channels
        if info.renaming:
            plane = Position(*info.renaming.as_meant(plane))
        plane = plane._replace(z=0) if self._settings.project else plane
        plane = plane._replace(channel=channels[0]) if len(channels) == 1 else plane
        if plane.channel not in channels or plane.z >= info.slices or plane.t >= info.frames:
            raise InputError("This plane was not counted.")
        return stroke._replace(plane=plane)
