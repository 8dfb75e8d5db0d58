"""Opens Batch Folder with the settings that were found on one image."""

import json

from java.io import File

from graycut_menu import commands


def open_batch(command, line, imp, corrected=0):
    """``line`` is that command's macro text; ``corrected`` counts the corrections by hand.

    Returns at once, so the event thread may call it.
    """
    handed = {"command": command, "line": line, "window": _facts(imp, corrected)}
    commands.open_dialog("batch", None, json.dumps(handed))


def _facts(imp, corrected):
    """What a batch, which reads the files, cannot know of the window."""
    origin, calibration, roi = imp.getOriginalFileInfo(), imp.getCalibration(), imp.getRoi()
    has_file = origin is not None and origin.directory and origin.fileName
    return {
        "path": File(origin.directory, origin.fileName).getAbsolutePath() if has_file else "",
        "dimensions": list(imp.getDimensions()),
        "pixel": [calibration.pixelWidth, calibration.pixelHeight, calibration.pixelDepth],
        "unit": calibration.getUnit(),
        "has_selection": roi is not None and roi.isArea(),
        "is_edited": bool(imp.changes),
        "corrected": corrected,
    }
