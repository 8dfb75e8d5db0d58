"""Libraries that the Python from Maven Central looks for under names that only Ubuntu 20.04 has."""

from pathlib import Path

_RED_HAT_BZIP2 = Path("/usr/lib64/libbz2.so.1")


def add_libraries(root: Path, modules: Path) -> None:
    """Python's compiled ``modules`` look in their own folder, and not in ``root``, where libffi is."""
    libraries = {path.name: path for path in root.glob("libffi.so.*")}
    if _RED_HAT_BZIP2.exists():
        libraries["libbz2.so.1.0"] = _RED_HAT_BZIP2
    for name, library in libraries.items():
        if modules.is_dir() and not (modules / name).exists():
            partial = modules / f"{name}.part"
            partial.write_bytes(library.read_bytes())
            partial.replace(modules / name)
