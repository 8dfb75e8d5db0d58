"""A Fiji starts only what is needed, and the rest is there when it is asked for."""

import json

import numpy as np
import pytest
import tifffile

from helpers import cli_rows, link, python, spots

pytestmark = pytest.mark.fiji


def test_fijis_other_jars_wait_for_a_file_that_needs_them(fiji, data, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", spots()[0])
    code = """
        import json, sys, graycut, jpype, pytest
        from graycut.cli.flags import use_imagej
        from graycut.imagej.setup.runtime import java

        use_imagej(sys.argv[1])
        assert graycut.batch(sys.argv[2], sys.argv[4], method="imagej:Li").done == 1
        assert not {"scyjava", "imagej"} & set(sys.modules)
        with pytest.raises(TypeError):
            jpype.JClass("loci.formats.ImageReader")
        assert graycut.batch(sys.argv[3], sys.argv[4], method="imagej:Li").done == 1
        tools = java("loci.formats.FormatTools")
        assert tools.class_.getClassLoader() == java("ij.IJ").class_.getClassLoader()
        print(tools.VERSION)
    """
    said = python(code, fiji, tmp_path / "a.tif", data / "vendor/test.lsm", tmp_path / "out")
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert {versions["bioformats"] for versions in record["versions"]} == {said.strip()}


def test_a_fiji_in_a_folder_with_accents_finds_its_other_jars(fiji, data, tmp_path):
    for jar in (fiji / "jars").rglob("*.jar"):
        linked = tmp_path / "Fidji é" / jar.relative_to(fiji)
        linked.parent.mkdir(parents=True, exist_ok=True)
        link(linked, jar)
    source = data / "vendor/test.lsm"
    row = cli_rows(source, "-o", tmp_path / "out", imagej=tmp_path / "Fidji é")[0]
    assert np.any(tifffile.imread(tmp_path / "out" / row["output"]))


@pytest.mark.parametrize("first", ["graycut", "imagej"])
def test_the_gateway_comes_after_the_first_image_whoever_asks(fiji, tmp_path, first):
    if not list(fiji.glob("jars/imglib2-imglyb*.jar")):
        pytest.skip("PyImageJ needs imglib2-imglyb in this Fiji's jars to start offline")
    tifffile.imwrite(tmp_path / "a.tif", spots()[0])
    code = """
        import sys, graycut

        connection = graycut.connect(sys.argv[1], headless=True)
        result = graycut.segment(sys.argv[2])
        imp = result.to_imageplus()
        assert "imagej" not in sys.modules
        import scyjava

        IJ = scyjava.jimport("ij.IJ")
        context = lambda: IJ.class_.getField("_hooks").get(None).getContext()
        assert context() is None
        if sys.argv[3] == "imagej":
            IJ.run(imp, "Auto Threshold", "method=Otsu white")  # One of Fiji's plugins.
        dataset = result.to_dataset()
        gateway = connection.gateway
        assert gateway is graycut.connect().gateway
        assert gateway.legacy.isActive() and gateway.context() == context()
        assert connection.imagej_version == IJ.getVersion()
        assert ((gateway.py.from_java(dataset).values > 0) == result.mask).all()
        assert gateway.py.from_java(imp).shape == result.mask.shape
        assert graycut.segment(sys.argv[2]).thresholds == result.thresholds
    """
    python(code, fiji, tmp_path / "a.tif", first)
