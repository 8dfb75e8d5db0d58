"""Objects that are unlike their neighbours, or unlike a plain disc, are still counted once each."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import graycut
from graycut.demo import nuclei

Y, X = np.indices((400, 400))


def disc(y, x, radius):
    return np.hypot(Y - y, X - x) < radius


def grid(step, radius):
    return np.hypot(Y % step - step / 2, X % step - step / 2) < radius


def camera(light, seed=0):
    blurred = ndimage.gaussian_filter(np.asarray(light, float), 1)
    return np.random.default_rng(seed).poisson(100 + blurred).astype(np.uint16)


def areas(light, **options):
    return sorted(o["pixels"] for o in graycut.count(camera(light), **options).objects)


@pytest.mark.parametrize("pieces", [1, 3])
@pytest.mark.parametrize("brightness", [500, 1200])
def test_large_debris_is_not_the_typical_object(pieces, brightness):
    debris = np.any([disc(y, x, 62) for y, x in [(80, 80), (320, 120), (160, 320)][:pieces]], 0)
    cells, count = ndimage.label(grid(40, 7))
    near = np.unique(cells[ndimage.distance_transform_edt(~debris) < 4])[1:]
    light = np.where(debris, brightness, 700 * (cells > 0) * ~np.isin(cells, near))
    assert len(areas(light)) == count - len(near) + pieces
    assert len(areas(light, max_size=1000)) == count - len(near)


def test_faint_specks_do_not_outvote_one_large_object():
    specks = grid(40, 4) & ~disc(200, 200, 90)
    assert len(areas(900 * disc(200, 200, 60) + 120 * specks, thresholds=160)) == 1


def test_a_dishs_rim_does_not_swallow_the_colonies():
    colonies, count = ndimage.label(grid(40, 6) & (np.maximum(abs(Y - 200), abs(X - 200)) < 120))
    rim = disc(200, 200, 192) & ~disc(200, 200, 186)
    labels = graycut.count(camera(700 * (rim | (colonies > 0)))).object_labels
    assert len(np.unique(labels[(colonies > 0) & (labels > 0)])) == count == 36


@pytest.mark.parametrize("centre", [0, 0.15, 0.5])
@pytest.mark.parametrize(("radius", "hole"), [(9, 4), (20, 8), (20, 14), (35, 12)])
def test_a_dark_centre_is_part_of_one_object(radius, hole, centre):
    light = 800 * grid(80, radius) - 800 * (1 - centre) * grid(80, hole)
    assert areas(light) == pytest.approx([np.pi * radius**2] * 25, rel=0.15)


def test_a_hole_in_a_lobed_object_stays_filled():
    lobed = (disc(100, 100, 26) | disc(100, 125, 20)) & ~disc(100, 98, 9) | disc(100, 98, 3)
    labels = graycut.count(camera(800 * (lobed | grid(100, 24) & (Y > 200)))).object_labels
    assert labels[100, 104] == labels[100, 98] > 0


@pytest.mark.parametrize("seed", range(4))
def test_large_spotted_nuclei_stay_whole_among_small_ones(seed):
    large = grid(100, 27) & (Y < 200)
    spots = ndimage.binary_dilation(np.random.default_rng(seed).random(Y.shape) < 0.004, None, 3)
    found = areas(large * (350 + 550 * spots) + 700 * (grid(40, 10) & (Y > 200)), thresholds=250)
    assert len(found) == 58 and found[-8] > 2000


@pytest.mark.parametrize("seed", range(4))
def test_very_long_grainy_nuclei_stay_whole(seed):
    rng = np.random.default_rng(seed)
    grain = ndimage.gaussian_filter(rng.normal(size=Y.shape), 3)
    slope = rng.uniform(-0.2, 0.2)
    down, across = Y % 66 - 33, X % 200 - 100
    long = (np.hypot((down - slope * across) / 9, across / 80) < 1) & (Y < 198)
    found = areas((long | grid(40, 10) & (Y > 200)) * 700 * (1 + 0.1 * grain / grain.std()))
    assert len(found) == 56 and found[-6] > 2000


def test_a_sliver_of_a_nucleus_is_a_speck_only_in_a_stain():
    nuclei_and_slivers = grid(80, 14) | np.roll(grid(80, 5), 40, 1)
    density = ndimage.gaussian_filter(0.7 * nuclei_and_slivers, 1)[..., None] * [0.65, 0.7, 0.29]
    rgb = np.random.default_rng(0).normal(240 * 10**-density, 2).clip(0, 255).astype(np.uint8)
    assert len(graycut.count(rgb, channel_axis=-1, stain="hematoxylin").objects) == 25
    assert len(graycut.count(rgb[..., 0], background="light").objects) == 55


@pytest.mark.parametrize("name", ["bbbc039", "u2os", "dsb_fluo", "dapi_tissue"])
def test_a_turned_field_has_the_same_count(name, data):
    for path in sorted((data / "labelled" / name).glob("*_labels.tif"))[:3]:
        (image,) = path.parent.glob(path.name.replace("_labels.tif", ".*"))
        pixels = read_grey(image)
        counts = [len(graycut.count(own).objects) for own in (pixels, pixels[::-1], pixels.T)]
        assert max(counts) <= 1.02 * min(counts), image


def read_grey(path):
    return np.atleast_3d(Image.open(path))[..., 0]


def test_a_turned_generated_field_has_the_same_objects():
    pixels = nuclei(400, 500)
    counts = {len(graycut.count(np.rot90(pixels, turns).T).objects) for turns in range(4)}
    assert counts == {len(graycut.count(pixels).objects)}


def test_a_region_is_judged_by_the_whole_images_typical_object():
    light = 700 * (grid(50, 16) & (X > 100) | grid(25, 3) & (X < 100))
    whole = graycut.count(camera(light))
    left = graycut.count(camera(light), roi=X < 150)
    assert len(left.objects) == sum(o["x"] < 150 for o in whole.objects) == 8
    assert len(graycut.count(camera(light), roi=X < 100).objects) == 0
