"""An image's fields become columns of both tables, and a series' name goes into its files' names."""

import numpy as np

import graycut
from graycut.core.views import Described
from graycut.readers.arrays import ArrayImage


def test_fields_are_columns_and_the_series_names_the_files(tmp_path):
    pixels = np.zeros((8, 8), np.uint8)
    pixels[2:5, 2:5] = 200
    fields = {"well": "B03", "site": "2"}
    image = Described(ArrayImage(pixels), fields=fields, series_name="B03_site2")
    result = graycut.segment(image, objects=True)
    for row in (result.rows[0], result.objects[0]):
        assert list(row.items())[:4] == [("image", "array"), *fields.items(), ("series", 1)]
    assert result.save(tmp_path, plot=False)[0].name == "array_B03_site2_mask.tif"
