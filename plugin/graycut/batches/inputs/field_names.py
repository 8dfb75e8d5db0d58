"""What the name of a pattern's field, or of a layout's column, says about its job."""

import re

from graycut.batches.inputs.patterns import SITES

FOLDER = "folder"
"""The subfolder as a field. ``folder1``, ``folder2`` and so on are its levels."""

_CONDITION = re.compile(
    r"(cond(ition)?|treat(ment)?|drug|compound|dose|conc(entration)?|geno(type)?|strain|group|gene"
    r"|s[ih]rna|(cell_?)?line|cell_?type|mutant|construct|stimulus|medium|diet)s?(\d|_\w*)?",
    re.IGNORECASE,
)
_OF_A_REPLICATE = re.compile(
    r"((bio|tech)[a-z]*_?)?rep(licate|eat)?s?(_\w+)?|(note|comment|remark)s?|description|operator"
    r"|(sample|mouse|animal|patient|donor|slide|coverslip|dish)(_?(id|no|number))?"
    r"|id|no|nr|n|number|index|unnamed_\d+|row|col|column|date|" + "|".join(SITES),
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(time(_?point)?|days?|hours?|minutes?|weeks?|hpf|dpf|div)(_\w+)?", re.IGNORECASE
)


def names_a_condition(name: str) -> bool:
    return bool(_CONDITION.fullmatch(name))


def describes_a_replicate(name: str) -> bool:
    """Such a column of a layout would make each replicate a condition of its own."""
    return bool(_OF_A_REPLICATE.fullmatch(name))


def names_a_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name))


def is_folder_field(name: str) -> bool:
    return bool(re.fullmatch(rf"{FOLDER}([1-9]\d?)?", name))


def field_name(heading: str) -> str:
    """``Dose (µM)`` gives ``dose_µM``: a unit keeps its case."""
    words, *unit = re.split(r"[(\[]", heading, maxsplit=1)
    name = re.sub(r"[\W_]+", "_", " ".join([words.lower(), *unit])).strip("_")
    return name.removeprefix("metadata_")  # As CellProfiler has them.


def plate_key(name: str) -> str:
    """Equal for ``Plate 1``, ``plate_01``, ``P1`` and ``1``."""
    bare = re.sub(r"^(plate|barcode|p(?=\d))", "", re.sub(r"[\W_]+", "", name.casefold()))
    return (bare.lstrip("0") or "0") if bare.isdecimal() else bare or name.casefold()
