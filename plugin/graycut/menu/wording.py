"""What the dialogs call the options and their choices. Macros use the options' own names."""

UNSET = "objects are high values"
NONE = "none"
MANAGER = "manager"

LABELS = {
    "scope": "One threshold for",
    "pixel_size": "Pixel size (µm)",
    "z_step": "Z step (unit of pixel size)",
    "unit": "Unit of length",
    "axes": "Axes (such as TYX)",
    "smooth": "Blur first (sigma, pixels)",
    "flatten": "Even out background (radius, pixels)",
    "flatten_by": "Even out by",
    "inside": "Count inside",
    "project": "Flatten the Z-stack",
    "surface": "Image of the local thresholds",
    "plot": "Histogram plot",
    "counts": "Histogram as a table",
    "means": "Image of class means",
    "log_counts": "Favour small classes",
    "log_values": "Favour dim objects",
    "ties": "If thresholds tie, take",
    "bins": "Histogram bins",
    "radius": "Radius (pixels)",
    "tile_method": "Method in each tile",
    "window_levels": "Grey levels in a window",
    "min_contrast": "Least contrast",
    **{name: name for name in "kpq"},
}

HELP = {
    "pixel_size": "Left empty, the image's own. The results get the size that you type; the image "
    "keeps its own, and the next dialog starts empty again.",
    "z_step": "The distance between slices. Left empty, the image's own.",
    "background": "Dark for bright objects, as in fluorescence; light for dark ones, as in "
    "brightfield. It goes by what you see on screen.",
    "stain": "For a brightfield colour image: unmix this stain, and threshold it.",
    "counts": "How many pixels have each grey value. These are not counts of cells.",
}

WITHOUT_FIELD = {
    "roi": "selection",
    "selection": "the selection (--no-selection, on the command line)",
    "outlines": "--outlines (on the command line)",
    "pool": "“One threshold for all” (in Batch Folder)",
}
"""What advice calls the options that a dialog has no field for."""

CHOICES = {
    "method": {
        "auto": "auto (adapts to the image)",
        "otsu": "otsu (one threshold)",
        "manual": "manual (your threshold)",
    },
    "background": {
        UNSET: "Objects are high values",
        "dark": "Dark (fluorescence)",
        "light": "Light (brightfield)",
    },
    "classes": {"auto": "As many as are found", "2": "2 (objects, background)"},
    "channels": {"all": "All, each on its own", "current": "The one shown", "grey": "Brightness"},
    "scope": {"plane": "Each plane", "stack": "Each Z-stack", "series": "All frames"},
    "preview": {"fill": "Fill", "outline": "Outline", "off": "Off"},
    "outlines": {NONE: "This image", MANAGER: "The ROI Manager"},
    "inside": {NONE: "The whole image", "dish": "The dish or wells", "tissue": "The tissue"},
    "project": {
        NONE: "No",
        "max": "To the maximum",
        "mean": "To the mean",
        "min": "To the minimum",
    },
    "positive_by": {
        "mean": "Mean",
        "net_mean": "Mean above background",
        "median": "Median",
        "ring_mean": "Mean in the ring",
        "ring_ratio": "Ratio of object to ring",
        "spots": "Number of spots",
    },
    "find": {"objects": "Objects", "spots": "Spots (foci, puncta)"},
    "task": {"threshold": "Threshold (masks, areas)", "count": "Count objects"},
}

GROUPS = {
    "Positives, rings and spots": "positive_by positive_method measure ring spots spot_diameter "
    "spot_threshold",
    "Size and shape": "diameter min_size max_size min_circularity fill_holes refine_edges drop_specks",
    "Finding the objects": "",
    "The image": "pixel_size z_step unit axes scope inside project volumes each_roi",
    "Files": "controls group_by keep_missing",
    "Results": "table object_table rois object_labels mask plot counts means surface set_threshold "
    "check zarr geojson",
}
"""The headings under More, each with its fields. The one that names none takes the rest."""


def group_of(name: str) -> str:
    named = (group for group, names in GROUPS.items() if name in names.split())
    return next(named, "Finding the objects")


_COMMON = (
    "Point at a field to see what it does. More shows the rarer options.\n"
    "Plugins > Macros > Record gives the line for a macro."
)
SEGMENT = f"""Segment divides an image into objects and background, or into more classes.

Say whether the background is dark or light, then choose a method:
auto copes with uneven light and dim objects, otsu finds one threshold,
and manual takes the one that you type, or drag in the histogram.

Scroll, zoom or draw a selection, and the preview follows.
Only the pixels in a selection count.

{_COMMON}"""
COUNT = f"""Count Objects finds separate objects, such as nuclei, and measures each.

Choose the channel or stain that shows them all, and check the outlines.
If objects are cut up or stay joined, type their diameter under More.
A count that may be far off is called doubtful, with the reason and what to try.

Point at an object to see its number and values.

For % positive, choose the marker's channel or stain, and drag the line in the
histogram. To compare images, use the same "Positive above" for all of them.
For foci in each nucleus, choose their channel in "Count spots in".

{_COMMON}"""
BATCH = f"""Batch Folder thresholds, or counts objects in, every image of a folder.

Find good settings on one image with Segment or Count Objects first,
and press To Batch Folder there.

To compare conditions, keep each in a subfolder and choose the folder above them,
or name them in a layout or in the file name pattern.

The output folder gets the masks, results.csv and a report to check them by.
Running again does only what is missing.

{_COMMON}"""
