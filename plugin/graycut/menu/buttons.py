"""The buttons that a form adds to its dialog."""

from typing import Literal, NamedTuple


class Button(NamedTuple):
    name: str
    label: str
    help: str
    file: Literal["", "open", "save"] = ""
    """Whether Fiji first asks for a file, to open or to save."""
    suggestion: str = ""
    """The name that it suggests for one to save."""
    menu: str = ""
    """The label of the button in whose pop-up menu it lies."""
    script: str = ""
    """As ``module.function`` of ``graycut_menu``, which gets the image once the dialog has closed."""


_MENU = "Settings..."
SAVE = Button(
    "save", "Save Settings...", "Keep them in a file.", "save", "graycut-settings.json", _MENU
)
LOAD = Button("load", "Load Settings...", "Fill in the fields from a file.", "open", menu=_MENU)
RESET = Button("reset", "Reset Settings", "Put every field back to its default.", menu=_MENU)
SETTINGS = (SAVE, LOAD, RESET)
TO_FOLDER = Button(
    "folder", "To Batch Folder...", "Take these settings, and the model, to a folder of images."
)
TEACH = Button(
    "teach",
    "Teach...",
    "If no setting finds your objects, mark a few, and graycut learns what they look like.",
    script="teaching.open_panel",
)
