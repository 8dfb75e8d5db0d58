"""The methods paragraph of the report, written from what the run really did."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from graycut.batches.report.objects_text import ObjectsMade, object_sentences
from graycut.batches.stored.formats import Head
from graycut.filters.stains import STAIN_NAMES
from graycut.imagej.methods import CITATION as IMAGEJ_CITATION
from graycut.options import spell
from graycut.readers.overrides import PIXELS, USUAL_UNIT, Overrides
from graycut.registry import LocalMethod, find_method
from graycut.segmentation.object_options import MODEL
from graycut.segmentation.settings import Settings

_STAIN_CITATION = (
    "Ruifrok AC, Johnston DA (2001). Quantification of histochemical staining by color "
    "deconvolution. Analytical and Quantitative Cytology and Histology 23(4), 291-299."
)
_SCOPES = {"plane": "plane", "stack": "image or Z-stack", "series": "image series"}
_PROJECTIONS = {"max": "maximum", "mean": "mean", "min": "minimum"}
_INSIDE = {
    "dish": "The dish or well was located in each image by fitting an ellipse to its edge, and only "
    "the area inside its rim was analysed.",
    "tissue": "The tissue was located in each image as the area that differed from bare glass in any "
    "channel, with small gaps filled and specks removed, and only that area was analysed.",
}


def methods_text(settings: Settings, head: Head, made: ObjectsMade) -> tuple[str, list[str]]:
    """The paragraph, and the references that its numbers point to."""
    references = [IMAGEJ_CITATION]

    def cite(reference: str) -> str:
        if reference not in references:
            references.append(reference)
        return f"[{references.index(reference) + 1}]"

    def versions(program: str) -> str:
        return " and ".join(dict.fromkeys(str(used[program]) for used in head["versions"]))

    verb = "analysed" if settings.finder else "segmented"
    sentences = [
        f"Images were {verb} with graycut {versions('graycut')} and ImageJ {versions('imagej')} [1]."
    ]
    if settings.level:
        sentences.append(
            f"Level {settings.level} of each image pyramid was analysed (level 0 is the full "
            "resolution); sizes are in calibrated units or, without those, in pixels of level 0."
        )
    sentences += _override_sentences(settings.overrides)
    if names := head.get("channel_names"):
        order = ", ".join(f"“{name}” as channel {n}" for n, name in enumerate(names, 1))
        sentences.append(f"Each image was assembled from its files, with {order}.")
    if settings.project:
        sentences.append(
            f"Z-stacks were flattened by {_PROJECTIONS[settings.project]} intensity projection."
        )
    if settings.inside:
        sentences.append(_INSIDE[settings.inside])
    if settings.channels:
        sentences.append(f"Channel {' and '.join(map(str, settings.channels))} was analysed.")
    if settings.stain or set(settings.markers) & set(STAIN_NAMES):
        sentences.append(
            f"Stains were separated by colour deconvolution {cite(_STAIN_CITATION)}, with the white "
            "point taken from each image."
        )
    use = "measured" if settings.finder else "thresholded"
    if settings.stain in STAIN_NAMES:
        sentences.append(
            f"The optical density of {settings.stain} was {use}, with the standard stain "
            "vectors adapted to each image where its colours allowed."
        )
    elif settings.stain:
        sentences.append(
            f"The optical density of the first of the stain vectors {settings.stain} was {use}."
        )
    if settings.smooth:
        sentences.append(
            f"The images were first smoothed with a Gaussian (σ = {spell(settings.smooth)} pixels)."
        )
    if settings.flatten:
        sentences.append(
            f"Uneven background was removed by {settings.flatten_by.replace('dividing', 'dividing by')} "
            f"a morphological estimate of it (radius {settings.flatten} pixels)."
        )
    if settings.model:
        sentences.append(
            f"A model (SHA-256 {head['roi_sha256'][MODEL][:12]}) found the objects. "
            + settings.model.description.replace("A model learnt", "It was learnt", 1)
        )
    elif not settings.finder:
        sentences += _threshold_sentences(settings, head, cite)
    if settings.regions is not None or settings.roi is not None:
        each = (
            "each of a set of regions" if settings.regions is not None else "a region of interest"
        )
        sentences.append(f"The analysis was restricted to {each}.")
    if settings.objects:
        sentences += object_sentences(settings, head, made, cite)
    return " ".join(sentences), references


def _override_sentences(typed: Overrides) -> Iterator[str]:
    unit = typed.unit or (USUAL_UNIT if typed.pixel_size else "in the images' unit of length")
    if typed.axes:
        yield f"The axes of each file were taken as {typed.axes}."
    if isinstance(typed.pixel_size, tuple):
        height, width = typed.pixel_size
        yield f"Pixels were taken to be {width} {unit} wide and {height} {unit} high."
    elif typed.pixel_size:
        yield f"The pixel size was set to {typed.pixel_size} {unit}."
    elif typed.unit:
        yield f"Sizes are given in {'pixels' if unit == PIXELS else unit}."
    if typed.z_step:
        yield f"The distance between slices was set to {typed.z_step} {unit}."


def _threshold_sentences(
    settings: Settings, head: Head, cite: Callable[[str], str]
) -> Iterator[str]:
    if settings.method is None:
        yield (f"Fixed thresholds of {_typed(settings)} were applied.")
    else:
        used = {
            name: value
            for name, value in settings.method_options.items()
            if value not in (None, False)
        }
        listed = ", ".join(f"{name} = {spell(value)}" for name, value in used.items())
        count = (
            "an automatically chosen number of" if settings.classes == "auto" else settings.classes
        )
        inner = cite(settings.method.citation)
        inner += cite(find_method(used["tile_method"]).citation) if "tile_method" in used else ""
        yield (
            f"Pixels were divided into {count} classes by the method “{settings.method_name}” {inner}"
            f"{f' ({listed})' if listed else ''}, {_extent(settings, head)}."
        )
    objects = {None: "higher-valued", "dark": "brighter", "light": "darker"}[settings.background]
    objects = "stained" if settings.stain else objects
    chosen = " and ".join(map(str, settings.chosen_classes))
    which = f"pixels of class {chosen} (from 0, by rising value)" if chosen else f"{objects} pixels"
    yield (
        f"Pixels equal to a threshold were assigned to the lower class, and the {which} "
        "were taken as foreground."
    )


def _extent(settings: Settings, head: Head) -> str:
    pool = head["pool"]
    pools_pixels = bool(pool) and "pool_only" not in head
    if isinstance(settings.method, LocalMethod):
        is_pooled = pools_pixels and settings.method.estimator
        whose = "all images" if pool is True else "the control images"
        pooled = f", with one estimate of object size and contrast from {whose}"
        return "which sets a threshold for each pixel" + (pooled if is_pooled else "")
    if not pools_pixels or head["pooled"] is None:
        return f"separately for each channel of each {_SCOPES[settings.scope]}"
    whose = "all images" if isinstance(pool, bool) else f"{len(pool)} control images"
    found = {c: chosen["thresholds"] for c, chosen in head["pooled"]["channels"].items()}
    result = f"the result ({_by_channel(found)}) was used for every image"
    return f"applied to the pooled histogram of {whose}; {result}"


def _typed(settings: Settings) -> str:
    typed = settings.thresholds
    return _by_channel({1: typed} if isinstance(typed, tuple) else dict(typed))


def _by_channel(thresholds: Mapping[Any, Sequence[float]]) -> str:
    named = len(thresholds) > 1
    return "; ".join(
        (f"channel {channel}: " if named else "") + (", ".join(map(str, values)) or "none")
        for channel, values in thresholds.items()
    )
