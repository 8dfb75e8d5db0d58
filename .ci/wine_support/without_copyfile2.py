"""Loaded by each Python under Wine 8, which lacks CopyFile2. Without it, shutil copies by itself."""

import _winapi

del _winapi.CopyFile2
