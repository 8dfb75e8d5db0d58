"""What can go wrong in a set-up, each with one sentence on what to do."""

import errno
from pathlib import Path
from typing import Literal

Kind = Literal["network", "disk", "hash", "permission", "offline", "other"]


class SetupError(Exception):
    def __init__(self, kind: Kind, sentence: str) -> None:
        super().__init__(sentence)
        self.kind = kind

    @property
    def cause(self) -> str:
        """Without the advice after the semicolon, which is for someone in Fiji."""
        return str(self).rpartition("; ")[0]


def full_disk(folder: Path, needed: int | None = None) -> SetupError:
    amount = "some space" if needed is None else f"{needed // 10**6 + 1} MB"
    return SetupError(
        "disk", f"The disk that holds {folder} is full; free {amount} there and try again."
    )


def explain(error: OSError, folder: Path) -> SetupError:
    """For a fault of a local file. ``folder`` is named where the error names no file."""
    place = Path(error.filename or folder)
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return full_disk(place.parent if error.filename else folder)
    if isinstance(error, PermissionError) or error.errno == errno.EROFS:
        return SetupError(
            "permission",
            f"graycut cannot change {place}; close any other Fiji, check that you may write to "
            "that folder, and try again.",
        )
    return SetupError(
        "other", f"graycut cannot use {place} ({error.strerror or error}); mend that and try again."
    )
