"""``graycut.segment``, ``graycut.count`` and ``graycut.segment_series``."""

import functools
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, Literal, ParamSpec

from graycut.core.views import Described
from graycut.errors import OptionError
from graycut.methods.shared_options import Ties
from graycut.models.model import Model
from graycut.readers.opening import is_array, is_path, open_source, series_of
from graycut.registry import Classes
from graycut.segmentation.keywords import (
    Background,
    Channels,
    FilePath,
    FlattenBy,
    PositiveBy,
    Positives,
    Scope,
    Stain,
    Thresholds,
    options_among,
)
from graycut.segmentation.object_options import for_counting
from graycut.segmentation.pipeline import Progress, segment_image
from graycut.segmentation.segmentation import Segmentation
from graycut.segmentation.settings import Settings

P = ParamSpec("P")

_OWN = ("source", "mask", "channel_axis", "progress")


def segment(
    source: object,
    method: str = "otsu",
    classes: Classes = 2,
    background: Background | None = None,
    *,
    mask: object = None,
    axes: str | None = None,
    channel_axis: int | None = None,
    progress: Progress | None = None,
    thresholds: Thresholds | None = None,
    channels: Channels | None = None,
    series: int | None = None,
    level: int = 0,
    pixel_size: float | Sequence[float] | None = None,
    z_step: float | None = None,
    unit: str | None = None,
    scope: Scope = "stack",
    roi: object = None,
    regions: object = None,
    outlines: object = None,
    model: Model | FilePath | None = None,
    selection: bool = True,
    inside: Literal["dish", "tissue"] | None = None,
    project: Literal["max", "mean", "min"] | None = None,
    smooth: float | Sequence[float] = 0,
    flatten: int = 0,
    flatten_by: FlattenBy = "subtracting",
    objects: bool = False,
    min_size: float = 0,
    surface: bool = False,
    stain: Stain | None = None,
    object_classes: int | Sequence[int] | None = None,
    split: bool = False,
    diameter: float | None = None,
    fill_holes: bool = False,
    refine_edges: bool = False,
    drop_specks: bool = False,
    exclude_edges: bool = False,
    max_size: float | None = None,
    min_circularity: float = 0,
    volumes: bool = False,
    measure: Channels | None = None,
    positive: Positives | None = None,
    positive_method: str = "otsu",
    positive_by: PositiveBy = "mean",
    ring: float | None = None,
    find: Literal["objects", "spots"] = "objects",
    spots: Channels | None = None,
    spot_diameter: float | None = None,
    spot_threshold: float | None = None,
    check: bool = True,
    log_counts: bool = False,
    log_values: bool = False,
    ties: Ties | None = None,
    bins: int | None = None,
    ignore_black: bool = False,
    ignore_white: bool = False,
    tolerance: float | None = None,
    radius: int | Sequence[int] | None = None,
    k: float | None = None,
    offset: float | None = None,
    p: float | None = None,
    q: float | None = None,
    intensity_range: float | Sequence[float] | None = None,
    min_contrast: float | None = None,
    window_levels: int | None = None,
    tile_method: str | None = None,
    **options: Any,
) -> Segmentation:
    """Segment an array, a file or an image that is open in ImageJ.

    A value equal to a threshold is in the lower class. Each channel gets its own thresholds.

    Parameters
    ----------
    source : array_like, path, ij.ImagePlus or net.imagej.Dataset
        Of a file with several series, the first, unless ``series`` chooses.
    method : str
        ``graycut methods`` lists them.
    classes : int or "auto"
        2 to 255, as far as the method can.
    background : {"dark", "light"}, optional
        As seen on screen: dark for bright objects. Left out, the objects are the high values.
    mask : array_like, optional
        Another name for ``roi``.
    axes : str, optional
        The axes, as letters of TZCYX. An array's are by default the last of TZYX. For a file or an
        open image they replace its own: ``"TYX"`` is a movie that was saved as slices.
    channel_axis : int, optional
        The axis of an array's channels.
    progress : callable, optional
        Called with the steps done and the steps in all.
    thresholds : float, sequence or dict, optional
        Use these instead of a method. A dict gives them for each channel.
    channels : int, str or sequence, optional
        Which to segment, counted from 1; for RGB also red, green, blue. By default all.
    series : int, optional
        Which series of a file, counted from 1.
    level : int
        Which resolution of a pyramid, from 0 for the finest. Sizes are scaled to match.
    pixel_size : float or (float, float), optional
        The size of a pixel at level 0, or its height and width, in place of the image's own.
    z_step : float, optional
        The distance between slices, in the unit of the pixel size.
    unit : str, optional
        The unit of all sizes; with ``pixel_size``, µm by default. An image's own sizes are
        converted to it, and ``"pixel"`` sets them aside.
    scope : {"plane", "stack", "series"}
        One threshold for each plane, for each Z-stack, or for the whole series.
    roi : array_like, path or ij.gui.Roi, optional
        Keep to this mask, ``.roi`` file or ROI.
    regions : array_like, path or list of ij.gui.Roi, optional
        A label image, a ``RoiSet.zip``, ROIs or GeoJSON: each gets a row of its own.
    outlines : array_like, path, ij.ImagePlus or list of ij.gui.Roi, optional
        Take the objects from this label image, mask, set of ROIs or GeoJSON, not from a threshold.
    model : Model or path, optional
        Find the objects with this model from `learn`. It has its own background, stain and splitting.
    selection : bool
        Keep to the ROI that is drawn on the image.
    inside : {"dish", "tissue"}, optional
        Keep to a round dish or well, without its rim, or to the tissue of a section.
    project : {"max", "mean", "min"}, optional
        Flatten each Z-stack first, to the maximum, the mean or the minimum of its slices.
    smooth : float or sequence
        Blur first: the Gaussian's σ in pixels, or one for each of Z, Y and X.
    flatten : int
        Even out the background first, with a radius above the objects'.
    flatten_by : {"subtracting", "dividing"}
        Subtract the background (stray light) or divide by it (uneven illumination).
    objects : bool
        Find and measure the objects of the foreground.
    stain : {"hematoxylin", "eosin", "dab"} or sequence, optional
        Threshold this stain of a colour image, or the first of your own optical-density vectors.
    object_classes : int or sequence, optional
        The classes that are the objects, counted from 0 by rising value.
    split : bool
        Part touching objects. This and the options down to ``positive`` imply ``objects``.
    diameter : float, optional
        That of a typical object, in calibrated units. By default it is estimated.
    fill_holes, refine_edges : bool
        Count what an object encloses as part of it; trim each object to its own edge.
    drop_specks, exclude_edges : bool
        Drop what is far smaller or fainter than a typical object; drop those on the edge.
    max_size : float, optional
        The greatest area or volume of an object, in calibrated units.
    min_circularity : float
        The least circularity of an object, from 0 to 1.
    volumes : bool
        Connect and split objects across the slices of a Z-stack.
    measure : int, str or sequence, optional
        Other channels, or stains, whose intensities to measure in each object.
    positive : int, str, sequence or dict, optional
        Class the objects by their mean in these channels or stains. A dict gives the thresholds;
        several for one channel, as ``{2: [200, 400, 800]}``, give grades and the H-score.
    positive_method : str
        The global method that chooses that threshold from the objects' means.
    positive_by : {"mean", "net_mean", "median", "ring_mean", "ring_ratio", "spots"}
        The measure that classes the objects. The net mean is the mean less the local background.
    ring : float, optional
        Also measure in a band of this width around each object, in calibrated units.
    find : {"objects", "spots"}
        With ``"spots"``, the objects are foci or puncta, which are found as peaks.
    spots : int, str or sequence, optional
        Count the spots of these channels or stains in each object.
    spot_diameter : float, optional
        That of a typical spot, in calibrated units. By default it is estimated.
    spot_threshold : float, optional
        How far a spot must rise above its surroundings. By default it is chosen from the image.
    check : bool
        Test each count, and give its row ``doubtful``, ``stability`` and a range.
    min_size : float
        The least area or volume of an object, in calibrated units. It needs ``objects``.
    surface : bool
        Keep a local method's threshold for each pixel.
    log_counts, log_values : bool
        Weigh the levels by log(1 + count); search on the logarithm of the intensity.
    ties : {"lowest", "average"}, optional
        Which of equally good thresholds to report; by default the lowest.
    bins : int, optional
        Search this many equal bins instead of every level.
    ignore_black, ignore_white : bool
        Leave black or white pixels out of the search.
    tolerance : float, optional
        For ``iterative``: stop once the threshold moves less than this.
    radius : int or sequence, optional
        How far a local method's window reaches, in pixels; or one for each axis.
    k, offset, p, q : float, optional
        The constants of a local method's formula. By default the method's own.
    intensity_range : float or (float, float), optional
        The values of white, or of black and white, for ``sauvola`` and ``phansalkar``.
    min_contrast : float, optional
        For ``local-otsu``: a window whose class means are closer is background.
    window_levels : int, optional
        For ``local-otsu``: exact up to this many distinct values, and binned beyond.
    tile_method : str, optional
        The global method that ``tiles`` runs in each tile.
    **options
        The options of a method that you added.

    Returns
    -------
    Segmentation

    Raises
    ------
    OptionError
        For an option that is unknown, or that the method cannot honour.
    InputError
        For a source that cannot be read.

    Examples
    --------
    >>> s = segment([[1, 2, 9], [1, 8, 9]])
    >>> s.thresholds, s.mask.astype(int).tolist()
    ((2,), [[0, 0, 1], [0, 1, 1]])
    """
    return first_segmentation(locals())


def _unset_unless_given(function: Callable[P, Segmentation]) -> Callable[P, Segmentation]:
    """The signature shows what suits a threshold's objects, but outlines need other defaults."""

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> Segmentation:
        for name in ("split", "fill_holes"):
            keywords.setdefault(name, None)
        return function(*arguments, **keywords)

    return call


@_unset_unless_given
def count(
    source: object,
    method: str = "auto",
    classes: Classes = 2,
    background: Background | None = None,
    *,
    channels: Channels | None = None,
    stain: Stain | None = None,
    outlines: object = None,
    model: Model | FilePath | None = None,
    split: bool = True,
    diameter: float | None = None,
    fill_holes: bool = True,
    refine_edges: bool | None = None,
    drop_specks: bool | None = None,
    min_size: float | None = None,
    max_size: float | None = None,
    exclude_edges: bool = False,
    min_circularity: float = 0,
    volumes: bool | None = None,
    measure: Channels | None = None,
    positive: Positives | None = None,
    **options: Any,
) -> Segmentation:
    """Count and measure objects: `segment`, with the defaults that count well.

    Parameters
    ----------
    source, method, classes, background, channels, stain, split, diameter, fill_holes
        As in `segment`.
    outlines : array_like, path, ij.ImagePlus or list of ij.gui.Roi, optional
        As in `segment`. They are split, filled, trimmed or dropped only where you ask for that.
    model : Model or path, optional
        As in `segment`.
    refine_edges : bool, optional
        On, unless you give ``thresholds``.
    drop_specks : bool, optional
        On, unless you give ``min_size``.
    volumes : bool, optional
        On for a Z-stack, unless the scope is ``"plane"``.
    min_size, max_size, exclude_edges, min_circularity, measure, positive
        As in `segment`.
    **options
        Any other keyword of `segment`, such as ``find``, ``spots``, ``ring`` and ``positive_by``.

    Returns
    -------
    Segmentation
        ``objects`` has a dict for each object, and each of ``rows`` their number.

    Examples
    --------
    >>> from graycut.demo import nuclei
    >>> len(count(nuclei(), background="dark").objects)
    66
    """
    named = {name: value for name, value in locals().items() if name not in ("source", "options")}
    return segment(source, **for_counting(named | options))


def segment_series(
    source: object, method: str = "otsu", classes: Classes = 2, **options: Any
) -> Iterator[Segmentation]:
    """Segment every series of a file in turn.

    Parameters
    ----------
    source, method, classes
        As in `segment`.
    **options
        Any other keyword of `segment`.

    Returns
    -------
    iterator of Segmentation
        The file stays open until the last has been taken.
    """
    own = {name: options.pop(name, None) for name in _OWN[1:]} | {"source": source}
    settings = _settings(options | {"method": method, "classes": classes}, own["mask"])
    return _segmentations(own, settings, first_only=False)


def first_segmentation(arguments: Mapping[str, Any]) -> Segmentation:
    """What ``segment`` does, given its arguments by name."""
    settings = _settings(options_among(arguments, _OWN), arguments["mask"])
    with closing(_segmentations(arguments, settings, first_only=True)) as segmentations:
        return next(segmentations)


def _settings(options: dict[str, Any], mask: object) -> Settings:
    if mask is not None and options.get("roi") is not None:
        raise OptionError("mask and roi are the same option; give one.")
    return Settings.parse(**(options if mask is None else options | {"roi": mask}))


def _segmentations(
    own: Mapping[str, Any], settings: Settings, *, first_only: bool
) -> Generator[Segmentation, None, None]:
    started = time.perf_counter()
    source = own["source"]
    name = str(source) if is_path(source) else "The image"
    axes = settings.overrides.axes
    if is_array(source):  # Its axes override nothing, so the rows need not record them.
        settings = replace(settings, overrides=replace(settings.overrides, axes=None))
    with (
        open_source(source, axes, own["channel_axis"]) as (_, data_set),
        closing(series_of(data_set, settings.series, name, settings.level)) as images,
    ):
        for image in map(settings.overrides.applied, images):
            if first_only and settings.series is None and image.info.series_count > 1:
                warning = (
                    f"The file holds {image.info.series_count} series and this is the first; "
                    "choose one with series, or take all with graycut.segment_series."
                )
                image = Described(image, warnings=(*image.info.warnings, warning))
            result = segment_image(image, settings, progress=own["progress"], started=started)
            data_set.watch.check()
            yield result
            started = time.perf_counter()
