"""When a file was last changed, which unlike its time of modification no copy restores."""

import os
import sys
from pathlib import Path

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _READ_ATTRIBUTES, _SHARE_ALL, _OPEN_EXISTING, _BASIC_INFO = 0x80, 7, 3, 0
    _TICKS_BEFORE_1970 = 116_444_736 * 10**9
    _kernel = ctypes.WinDLL("kernel32")
    _kernel.CreateFileW.restype = wintypes.HANDLE

    def time_of_change(path: str | Path, status: os.stat_result) -> int:
        """Python's ``st_ctime`` is the time of creation here, which a rewritten file keeps."""
        opened = _kernel.CreateFileW(
            os.fspath(path), _READ_ATTRIBUTES, _SHARE_ALL, None, _OPEN_EXISTING, 0, None
        )
        handle = wintypes.HANDLE(opened)
        info = (ctypes.c_int64 * 5)()  # Created, read, written and changed; then the attributes.
        if opened != wintypes.HANDLE(-1).value:
            _kernel.GetFileInformationByHandleEx(handle, _BASIC_INFO, info, ctypes.sizeof(info))
            _kernel.CloseHandle(handle)
        # FAT keeps no such time.
        return int(info[3] - _TICKS_BEFORE_1970) * 100 if info[3] else status.st_ctime_ns

else:

    def time_of_change(path: str | Path, status: os.stat_result) -> int:
        return status.st_ctime_ns
