"""`graycut install` compiles the kernels, and a later process loads them without the compiler."""

import shutil

from graycut.imagej.setup import maven
from graycut.imagej.setup.installations import EMBEDDED_IMAGEJ
from helpers import python


def test_installing_compiles_what_a_first_image_needs(tmp_path):
    """By the signatures in use, which do not depend on what other tests left in the cache."""
    (tmp_path / "jars").mkdir()
    shutil.copy(maven.fetch_jar(EMBEDDED_IMAGEJ), tmp_path / "jars")
    code = """
        import gc, sys, graycut
        from graycut._support.compiled import kernel
        from graycut.cli import app
        from graycut.demo import nuclei
        from graycut.menu import warming

        def compiled():
            kernels = [k for k in gc.get_objects() if type(k) is kernel]
            return {(k.__name__, str(s)) for k in kernels for s in k._dispatcher.signatures}

        warming._TYPES = ("uint16",)  # From an empty cache, each type takes a minute.
        app(["install", sys.argv[1]], standalone_mode=False)
        installed = compiled()
        for pixels in (nuclei(300, 260), nuclei(1200, 1100)):
            assert graycut.count(pixels).objects
            assert graycut.segment(pixels, classes=3, smooth=2, objects=True).objects
            assert graycut.segment(pixels, "sauvola").labels.any()
        assert installed and compiled() == installed, compiled() - installed
    """
    assert python(code, tmp_path).splitlines()[-2].endswith("4 of 4")


def test_a_kernel_compiles_after_another_was_loaded(tmp_path):
    (tmp_path / "sums.py").write_text(
        "import numpy as np\n"
        "from graycut._support.compiled import kernel\n"
        "total = kernel(lambda values: values[1] + np.full(3, values[2])[0])\n"
    )
    code = """
        import sys, numpy, sums
        for dtype in sys.argv[1:]:
            print(sums.total(numpy.array([9, 1, 2], dtype)), "numba.np.arraymath" in sys.modules)
    """
    assert python(code, "i4", cwd=tmp_path).split() == ["3", "True"]
    assert python(code, "i4", "f8", cwd=tmp_path).split() == ["3", "False", "3.0", "True"]
