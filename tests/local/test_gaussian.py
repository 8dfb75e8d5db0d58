"""The compiled blur against SciPy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from graycut.filters.gaussian import blurred, blurred_over, blurred_precisely

SIGMAS = st.sampled_from([0, 0.1, 0.3, 1, 2, 2.4, 7, 60])


@given(st.integers(1, 40), st.integers(1, 40), SIGMAS, SIGMAS)
def test_any_size_and_reach(height, width, down, across):
    plane = np.random.default_rng(height).normal(50, 9, (height, width))
    expected = gaussian_filter(plane, (down, across))
    np.testing.assert_allclose(blurred_precisely(plane, (down, across), 48.0), expected, rtol=1e-13)


def test_bands_join_without_a_seam():
    plane = np.random.default_rng(0).integers(0, 65536, (1400, 1201), np.uint16)[:, ::2]
    expected = gaussian_filter(plane.astype(float), (2, 3)).astype(np.float32)
    np.testing.assert_array_max_ulp(blurred_precisely(plane, (2, 3), 0.0, np.float32), expected, 1)


@given(st.integers(1, 40), st.integers(1, 40), SIGMAS)
def test_a_float32_plane_repeats_its_edge(height, width, sigma):
    plane = np.random.default_rng(width).random((height, width), np.float32)
    expected = gaussian_filter(plane, sigma, mode="nearest", radius=int(np.ceil(3 * sigma)))
    np.testing.assert_allclose(blurred(plane, sigma), expected, atol=3e-6)
    in_stripes = blurred_over(plane.copy(), sigma, stripe_pixels=3 * width)
    np.testing.assert_array_equal(in_stripes, blurred(plane, sigma))
