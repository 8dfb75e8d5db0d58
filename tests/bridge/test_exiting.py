"""A script ends when its work does, although Java waits for its own threads at exit."""

import sys
import textwrap

import tifffile

from helpers import run, spots


def test_a_script_ends_with_its_own_status_after_using_both_thread_pools(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", spots()[0])
    code = """
        import sys, graycut
        from graycut._support.threads import split
        from graycut.imagej.setup.runtime import java

        graycut.connect("embedded", headless=True)
        graycut.segment("a.tif").save("saved")
        graycut.batch("a.tif", "out", workers=1)
        split(lambda start, stop: java("ij.ImagePlus")(), 2)  # Attaches our threads to Java.
        java("ij.process.FloatProcessor")(500, 500).blurGaussian(2.0)  # Starts ImageJ's.
        sys.exit(7)
    """
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = run(command, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (7, "")
