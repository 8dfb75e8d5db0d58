"""The fields of Batch Folder: the files, then what to do with each image, then the switches."""

from dataclasses import replace

from graycut.menu import counting, fields
from graycut.menu.fields import PIPELINE, Field, switch, under_more
from graycut.output.declarations import FILES_ONLY

_FOLDERS, _FILES = "Files", "Results"

_PLACES = (
    Field(
        "input",
        "folder",
        "",
        "The folder of images, or of a subfolder for each condition.",
        "Input folder",
    ),
    Field("output", "folder", "", "Where the results go. Running again resumes.", "Output folder"),
)
_NAMING = (
    Field(
        "pattern",
        "text",
        "",
        "Optional, as {condition}_{n}.tif or {well}_s{site}_w{channel}.tif. Files that differ only "
        "in channel, z and t are one image, and other fields become columns.",
        "File name pattern",
    ),
    Field(
        "layout",
        "file",
        "",
        "Optional: a CSV file that gives the condition of each image or well, as a list or a grid.",
        "Layout of conditions",
    ),
    Field(
        "conditions",
        "text",
        "",
        "Left empty, the layout's columns, a field such as {condition}, or the subfolders. "
        "Or name some, as in: drug dose. The first level of subfolders is folder1.",
        "Conditions from",
    ),
)
_OUTLINES = Field(
    "outlines",
    "file",
    "",
    "Optional: measure each image's saved outlines, and find none. {stem}_corrected.zip takes "
    "the corrections beside each image; {stem} is its name without the ending.",
    "Saved outlines",
)
_RARER = (
    Field(
        "controls",
        "folder",
        "",
        "Optional: choose one threshold from these images, for all. With One marker threshold "
        "for all, only the marker's.",
        "Controls",
    ),
    Field(
        "group_by",
        "text",
        "",
        "The pattern's fields for summary.csv; the well if empty.",
        "Group by",
    ),
    Field(
        "regions",
        "file",
        "",
        "Optional: a file of ROIs, each of which gets its own row. {stem}.zip gives each image its own.",
        "Regions",
    ),
    replace(PIPELINE["series"], label="Only this series"),
    replace(PIPELINE["level"], label="Level of a pyramid"),
    switch(
        "keep_missing",
        "Keep rows of deleted files",
        "For raw data that you delete once they are done. Otherwise their rows leave the tables.",
    ),
)
_OUTPUTS = (
    switch(
        "condition_plot", "Plot of the conditions", "In a window, as well as in the report.", True
    ),
    switch("excel", "Tables for Excel too", "Copies with semicolons and decimal commas."),
    *fields.OUTPUTS,
    *(switch(output.name, output.label, output.help) for output in FILES_ONLY),
    PIPELINE["surface"],
)
_RUN = (
    switch("recursive", "Subfolders too", "The output mirrors the folder tree."),
    switch("pool", "One threshold for all", "Chosen from the summed histograms of all files."),
    switch(
        "pool_positives",
        "One marker threshold for all",
        "For % positive and spots, so that conditions compare. Each image still finds its own objects.",
    ),
    switch(
        "overwrite",
        "Replace earlier results",
        "Needed when the output folder was made with other settings.",
    ),
)

COLUMNS = [
    [
        *_PLACES,
        *_NAMING,
        replace(counting.MODEL, more=False),
        _OUTLINES,
        *under_more(*(replace(field, group=_FOLDERS) for field in _RARER)),
        *under_more(*(replace(field, group=_FILES) for field in _OUTPUTS)),
    ],
    [
        Field(
            "task",
            "choice",
            "threshold",
            "What Segment does, or what Count Objects does, for each image.",
            choices=("threshold", "count"),
        ),
        Field(
            "channels",
            "text",
            "all",
            "all, numbers from 1, red, green, blue, or a pattern's channel names.",
        ),
        PIPELINE["background"],
        fields.method_field(),
        fields.THRESHOLD,
        replace(counting.MIN_SIZE, label="Smallest size"),
        replace(PIPELINE["positive"], label="% positive in channel"),
        counting.POSITIVE_THRESHOLD,
    ],
    [
        counting.SPLIT,
        PIPELINE["exclude_edges"],
        replace(PIPELINE["objects"], label="Measure each patch"),
        *_RUN,
        *under_more(
            fields.CLASSES,
            PIPELINE["scope"],
            fields.STAIN,
            *fields.FILTERS,
            PIPELINE["object_classes"],
        ),
        *counting.WHERE,
        *fields.TYPED_FACTS,
        *counting.MEASURING,
        *counting.SHAPING,
        *fields.method_option_fields(),
    ],
]
