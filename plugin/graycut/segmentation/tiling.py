"""Decides which jobs go tile by tile, and gives their steps one piece of a plane at a time."""

from collections.abc import Iterator

from graycut.core.arrays import both
from graycut.core.images import Crop, Image, ImageInfo, Position
from graycut.core.pyramids import check_plane, check_whole
from graycut.core.tiles import Piece, crop_within, pieces
from graycut.registry import LocalMethod
from graycut.segmentation.plan import Group, ThresholdSet
from graycut.segmentation.regions import is_mask_image
from graycut.segmentation.settings import Settings

Crops = list[tuple[ThresholdSet, Crop]]


def goes_by_tiles(info: ImageInfo, settings: Settings) -> bool:
    """Refuses what can be done neither by tiles nor on whole planes."""
    if info.tile is None or not info.is_large:
        return False
    check_plane(info)
    needing_planes = {
        f"the local method {settings.method_name}": isinstance(settings.method, LocalMethod),
        "smooth and flatten": settings.is_filtered,
        "finding objects": settings.objects,
        "a mask or label image": is_mask_image(settings.roi) or is_mask_image(settings.regions),
    }
    work = next((words for words, is_asked in needing_planes.items() if is_asked), None)
    if work:
        check_whole(info, f"{work}, which cannot go tile by tile")
    return work is None


def pieces_with_crops(
    image: Image, group: Group, position: Position
) -> Iterator[tuple[Piece, Crops]]:
    """Each piece of a plane and the sets in it. A piece that no set touches is not read."""
    crops = list(group.crops(position))
    for box in pieces(image.info):
        piece = Piece(image, box)
        touching = [(part, own) for part, crop in crops if (own := crop_within(crop, box))]
        if touching and (unmasked := piece.unmasked(position)) is not None:
            touching = [(p, Crop(c.box, both(c.inside, unmasked[c.box]))) for p, c in touching]
        yield piece, touching
