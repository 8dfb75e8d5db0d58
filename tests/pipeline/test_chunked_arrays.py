"""Dask arrays, Zarr arrays and xarrays over them give NumPy's results, a few chunks at a time."""

import pickle
import tracemalloc
from collections import Counter
from itertools import product

import dask.array as da
import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

import graycut
from graycut.core import chunks
from graycut.core.arrays import to_hyperstack
from graycut.core.images import Position
from graycut.readers import chunk_cache
from graycut.readers.arrays import ChunkedImage, array_image
from graycut.segmentation import store
from helpers import spots

VOLUME = spots((12, 40, 50), 300, 900, np.uint16)[0] + np.arange(12, dtype=np.uint16)[:, None, None]


@pytest.fixture(autouse=True, scope="module")
def small_budgets():
    """So that small arrays take the paths of large ones."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunks, "BLOCK_BYTES", 6000)
        patch.setattr(chunk_cache, "MEMORY_BYTES", 20_000)
        patch.setattr(store, "MEMORY_LIMIT", 5000)
        yield


class Counting:
    """Like an HDF5 data set, and notes each chunk that a read touches."""

    def __init__(self, pixels, chunks):
        self.pixels, self.chunks, self.shape, self.dtype = (
            pixels,
            chunks,
            pixels.shape,
            pixels.dtype,
        )
        self.ndim, self.decoded = pixels.ndim, Counter()

    def __getitem__(self, box):
        pairs = zip(box, self.chunks or self.shape, strict=True)
        self.decoded.update(product(*(range(s.start // n, -(-s.stop // n)) for s, n in pairs)))
        return self.pixels[box]

    def __array__(self, dtype=None, copy=None):
        self.decoded["whole"] += 1
        return self.pixels


def untimed(rows):
    return [{k: v for k, v in row.items() if not k.endswith("_ms")} for row in rows]


def facts(result):
    return result.thresholds, result.classes, result.non_finite, result.warnings


KINDS = {
    "dask": lambda a: da.from_array(a, ((5, 1, 6), (7, 33), (20, 20, 10))),
    "zarr": lambda a: zarr.create_array({}, data=a, chunks=(12, 16, 16)),
    "shards": lambda a: zarr.create_array({}, data=a, chunks=(4, 20, 25), shards=(8, 40, 50)),
    "xarray": lambda a: xr.DataArray(da.from_array(a, (4, 16, 50)), dims=("z", "y", "x")),
    "contiguous": lambda a: Counting(a, None),
    "big-endian": lambda a: Counting(a.astype(">u2"), (5, 9, 9)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_results_equal_those_of_numpy(kind):
    lazy = KINDS[kind](VOLUME)
    assert isinstance(array_image(lazy), ChunkedImage)
    assert facts(graycut.threshold(lazy, classes=3)) == facts(graycut.threshold(VOLUME, classes=3))
    # Without a step, columns that run through all slices are suspected of being a movie.
    options = {"objects": True, "volumes": True, "smooth": (1, 1, 1), "z_step": 2}
    ours, plain = graycut.segment(lazy, **options), graycut.segment(VOLUME, **options)
    assert untimed(ours.rows) == untimed(plain.rows)
    assert ours.objects == plain.objects and len(ours.objects) == 4
    assert isinstance(ours.labels, np.memmap) and np.array_equal(ours.labels, plain.labels)
    assert np.array_equal(ours.mask, plain.mask)


def test_count_and_compare(java):
    lazy = KINDS["zarr"](VOLUME)
    assert graycut.count(lazy).objects == graycut.count(VOLUME).objects != []
    ours, plain = (graycut.compare(a, ["otsu", "yen"]).rows for a in (lazy, VOLUME))
    assert untimed(ours) == untimed(plain)


@pytest.mark.parametrize("dtype", ["?", "i1", "i4", "u8", "f2", "f8"])
def test_every_type(dtype):
    pixels = VOLUME > 600 if dtype == "?" else (VOLUME // 8).astype(dtype)
    if pixels.dtype.kind == "f":
        pixels[:3] = np.nan
    if dtype == "u8":
        pixels[:3] += 2**63 + 1
    assert facts(graycut.threshold(Counting(pixels, (3, 16, 16)))) == facts(
        graycut.threshold(pixels)
    )


@pytest.mark.parametrize("mask_shape", [(40, 50), (4, 1, 50), (4, 40, 50), (4, 3, 40, 50)])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_masks_and_channels(mask_shape, is_lazy):
    pixels = VOLUME.reshape(4, 3, 40, 50)
    mask = np.random.default_rng(1).integers(0, 2, mask_shape)
    spread = np.broadcast_to(mask[:, None] if mask.ndim == 3 else mask, pixels.shape) > 0
    results = graycut.threshold(
        Counting(pixels, (3, 2, 16, 16)),
        mask=da.from_array(mask, 21) if is_lazy else mask,
        channel_axis=1,
    )
    expected = [graycut.threshold(pixels[:, c][spread[:, c]]) for c in range(3)]
    assert list(map(facts, results)) == list(map(facts, expected))


@pytest.mark.parametrize("shape", [(1, 16, 16), (4, 16, 16), (12, 16, 16), (12, 40, 50)])
def test_a_chunk_is_decoded_at_most_once_a_pass(shape):
    lazy = Counting(VOLUME, shape)
    graycut.threshold(lazy)
    assert set(lazy.decoded.values()) == {1} and "whole" not in lazy.decoded
    lazy.decoded.clear()
    graycut.segment(lazy)
    assert max(lazy.decoded.values()) <= 2 and "whole" not in lazy.decoded


def test_chunks_deep_in_time_and_channels_outlast_a_full_cache(monkeypatch):
    monkeypatch.setattr(chunk_cache, "DISK_BYTES", 0)
    lazy = Counting(np.stack([VOLUME.reshape(4, 3, 40, 50)] * 6), (3, 1, 2, 16, 16))
    graycut.segment(lazy)
    assert max(lazy.decoded.values()) == 2


@pytest.mark.parametrize("depth", [1, 4])
def test_a_box_reads_only_its_chunks(depth):
    lazy = Counting(VOLUME, (depth, 16, 16))
    image = array_image(lazy)
    assert image.info.tile == (16, 16)
    for z in range(4, 4 + depth):
        box = slice(17, 30), slice(10, 20)
        assert np.array_equal(image.stored_box(Position(z=z), box), VOLUME[z, *box])
    assert lazy.decoded == {(4 // depth, 1, 0): 1, (4 // depth, 1, 1): 1}


@settings(max_examples=40)
@given(st.permutations("TZCYX"), st.tuples(*[st.integers(1, 9)] * 5), st.randoms())
def test_any_box_of_any_chunking_in_any_axis_order(axes, shape, random):
    axes = "".join(axes)
    lengths = [{"Y": 19, "X": 23}.get(axis, 3) for axis in axes]
    pixels = np.arange(np.prod(lengths), dtype=np.int32).reshape(lengths)
    image, planes = array_image(Counting(pixels, shape), axes), to_hyperstack(pixels, axes)
    for _ in range(6):
        position = Position(*(random.randrange(3) for _ in range(3)))
        box = tuple(slice(*sorted(random.sample(range(n + 3), 2))) for n in (19, 23))
        assert np.array_equal(image.stored_box(position, box), planes[position][box])
    assert np.array_equal(image.stored_plane(position), planes[position])


@pytest.mark.parametrize("chunked", [{}, None])
def test_an_xarray_from_a_store_keeps_its_axes_and_scale(tmp_path, chunked):
    coords = {"y": np.arange(40) * 0.5, "x": np.arange(50) * 0.5}
    movie = xr.DataArray(VOLUME, coords, ("t", "y", "x"), name="a").transpose("y", "t", "x")
    movie.chunk(t=5, y=16).to_zarr(tmp_path / "a.zarr", consolidated=False)
    lazy = xr.open_zarr(tmp_path / "a.zarr", chunks=chunked, consolidated=False)["a"]
    assert isinstance(array_image(lazy), ChunkedImage)
    ours = graycut.segment(lazy)
    assert len(ours.rows) == 12 and untimed(ours.rows) == untimed(graycut.segment(movie).rows)
    assert graycut.segment(zarr.open_array(tmp_path / "a.zarr/a", mode="r")).axes == "YTX"


def test_a_graph_that_needs_every_chunk_is_computed_once():
    source = Counting(VOLUME, (1, 40, 50))
    lazy = da.from_array(source, source.chunks, meta=VOLUME[:0], name=False)
    assert (
        graycut.threshold(lazy / lazy.max()).thresholds
        == graycut.threshold(VOLUME / VOLUME.max()).thresholds
    )
    assert max(source.decoded.values()) == 1
    flat_field = da.ones((40, 50), chunks=20)
    for local in (lazy / flat_field, lazy.map_overlap(np.negative, (1, 0, 0), meta=VOLUME[:0])):
        assert isinstance(array_image(local), ChunkedImage)


def test_masked_dask_arrays_keep_their_mask():
    masked = np.ma.masked_greater(VOLUME, 910)
    lazy = da.from_array(masked, 16, asarray=False)
    assert facts(graycut.threshold(lazy)) == facts(graycut.threshold(masked))
    assert graycut.segment(lazy).rows[0]["pixels"] == masked.count()


def test_memory_stays_far_below_the_array(monkeypatch):
    monkeypatch.setattr(chunks, "BLOCK_BYTES", 2**19)
    plane = spots((512, 512), dtype=np.uint16)[0]
    lazy = Counting(np.broadcast_to(plane, (64, 512, 512)), (64, 128, 128))
    peaks = []
    # Any one round may also pay for imports, or see Python resize its table of interned strings.
    for _ in range(3):
        tracemalloc.start()
        try:
            graycut.threshold(lazy)
            mask = graycut.segment(lazy).mask
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert min(peaks) < lazy.pixels.nbytes / 4
    assert np.array_equal(mask[-1], plane > 100)


def test_a_result_in_the_scratch_file_pickles_and_its_mask_can_be_edited():
    result = graycut.segment(Counting(VOLUME, (4, 16, 16)), background="light")
    assert np.array_equal(pickle.loads(pickle.dumps(result)).mask, VOLUME < 600)
    result.mask[0] = False
    assert not result.mask[0].any() and np.array_equal(result.mask[1:], VOLUME[1:] < 600)
