"""All the marks of one teaching in Fiji, with the planes that they are on, as examples."""

from dataclasses import dataclass, replace

from graycut.core.images import Image
from graycut.errors import InputError
from graycut.learning.examples import Example, Opened, open_example
from graycut.learning.pages import Page, centre_of, click_for
from graycut.models.taught import Kind
from graycut.readers.arrays import ArrayImage
from graycut.segmentation.model_steps import as_colour


@dataclass(frozen=True)
class Notebook:
    pages: tuple[Page, ...] = ()
    channel: int = 0
    """The one to learn from, counted from 1; 0 for all."""

    @property
    def kind(self) -> Kind:
        """Beside clicks, an outline can only be one more click."""
        if any(page.areas for page in self.pages):
            return "area"
        return "points" if any(page.clicks for page in self.pages) else "outlines"

    def page_like(self, blank: Page) -> Page:
        """The page with these pixels. A scale that was set after the marking counts."""
        page = next((own for own in self.pages if own.digest == blank.digest), blank)
        return replace(page, pixel_size=blank.pixel_size or page.pixel_size)

    def with_page(self, page: Page) -> "Notebook":
        pages = ({own.digest: own for own in self.pages} | {page.digest: page}).values()
        if any(own.areas for own in pages) and any(own.clicks or own.outlines for own in pages):
            raise InputError(
                "A model learns either separate objects or a painted area, and the other kind is "
                "marked already. Erase those marks, or start over."
            )
        return replace(self, pages=tuple(own for own in pages if not own.is_blank))

    def examples_on(self, page: Page) -> tuple[int, int]:
        """The marks that count, and those that lie outside every box."""
        middle = click_for if self.kind == "points" else centre_of
        used = sum(map(page.holds, (*page.clicks, *map(middle, page.outlines))))
        unused = sum(not page.holds(click) for click in page.clicks)
        # An outline across a box's edge is no example, but keeps its part from being background.
        unused += sum(not page.touches(patch) for patch in (*page.outlines, *page.areas))
        return used + sum(map(page.touches, page.areas)), unused

    def opened(self, in_colour: bool) -> list[Opened]:
        """One for each image: the planes of a stack say less about other images than images do."""
        stacks: dict[tuple[object, ...], list[list[Page]]] = {}
        for page in (page for page in self.pages if page.boxes):
            # Two images of one name show in having the same plane twice.
            alike = stacks.setdefault((page.image, page.pixels.shape, page.pixel_size), [])
            free = (own for own in alike if all((p.t, p.z) != (page.t, page.z) for p in own))
            if (stack := next(free, None)) is None:
                alike.append([page])
            else:
                stack.append(page)
        if not stacks:
            raise InputError("Draw a box first, and mark every object in it.")
        return [self._opened(own, in_colour) for alike in stacks.values() for own in alike]

    def _opened(self, stack: list[Page], in_colour: bool) -> Opened:
        stack = sorted(stack, key=lambda page: (page.t, page.z))
        each = [open_example(self._example(page), 1, in_colour) for page in stack]
        if len({own.channels for own in each}) > 1:  # Some planes of a colour stack look grey.
            each = [open_example(self._example(page), 1, True) for page in stack]
        slices = {page.z for page in stack if page.outlines or page.areas}
        planes = [plane for own in each for plane in own.planes]
        return each[0]._replace(name=stack[0].image, planes=planes, is_volume=len(slices) > 2)

    def _example(self, page: Page) -> Example:
        if self.channel > len(page.pixels):
            raise InputError(f"{page.image} has no channel {self.channel} to learn from.")
        image: Image = ArrayImage(page.pixels, "CYX")
        kind = self.kind
        return Example(
            as_colour(image) if page.is_colour else image,
            outlines=page.labels(page.outlines) if kind == "outlines" else None,
            points=[*page.clicks, *map(click_for, page.outlines)] if kind == "points" else None,
            area=page.labels(page.areas) if kind == "area" else None,
            within=page.within(),
            channels=self.channel or None,
            pixel_size=page.pixel_size,
        )
