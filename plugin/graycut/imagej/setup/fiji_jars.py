"""A Fiji's hundreds of jars, of which most files need one: Java takes a second to open the rest."""

import re
import threading
import zipfile
import zlib
from pathlib import Path

from graycut.imagej.setup.installations import Installation

OPTIONS = ["--add-opens=java.base/jdk.internal.loader=ALL-UNNAMED"]
"""What Java must be started with for ``load_the_rest``."""


class FijiJars:
    def __init__(self, fiji: Installation) -> None:
        self.all = fiji.jars()
        self.imagej = self._named("ij")[:1]
        self._lock = threading.Lock()
        self._is_loaded = False

    def version_of(self, artifact: str) -> str | None:
        """As the jar's classes would give it, without loading them."""
        for jar in self._named(artifact):
            try:
                with zipfile.ZipFile(jar) as archive:
                    manifest = archive.read("META-INF/MANIFEST.MF").decode(errors="replace")
            except (OSError, KeyError, zipfile.BadZipFile, zlib.error):
                continue
            if found := re.search(r"^Implementation-Version: *(\S+)", manifest, re.M):
                return found[1]
        return None

    def load_the_rest(self) -> None:
        """Into Java's own class loader, where Bio-Formats' codecs and XML parsers are looked for."""
        import jpype

        with self._lock:
            if self._is_loaded:
                return
            loader = jpype.JClass("java.lang.ClassLoader").getSystemClassLoader()
            append = None
            if str(loader.getClass().getName()).startswith("jdk.internal."):  # Else it is JPype's.
                text = jpype.JClass("java.lang.String")
                name = "appendToClassPathForInstrumentation"
                append = loader.getClass().getDeclaredMethod(name, text)
                append.setAccessible(True)
            for jar in (str(jar) for jar in self.all if jar not in self.imagej):
                if append is not None and jar.isascii():
                    append.invoke(loader, jar)
                else:
                    jpype.addClassPath(jar)
            # ImageIO lists its codecs at its first use, which may have been before.
            jpype.JClass("java.lang.Thread").currentThread().setContextClassLoader(loader)
            jpype.JClass("javax.imageio.ImageIO").scanForPlugins()
            self._is_loaded = True

    def _named(self, artifact: str) -> list[Path]:
        return [jar for jar in self.all if re.fullmatch(rf"{artifact}(-\d.*)?\.jar", jar.name)]
