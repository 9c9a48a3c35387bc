"""The quicker ways of preparation give the numbers of the libraries that they replace."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from anesflow.signals.decimation import downsampled
from anesflow.signals.scalers import robust


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(("down", "length"), [(2, 70_001), (5, 20_000), (7, 30_003)])
def test_downsampling_is_scipys(down, length, dtype):
    data = np.random.default_rng(0).normal(500, 20, (2, length)).astype(dtype)
    found, expected = downsampled(data, down), resample_poly(data, 1, down, 1, padtype="reflect")
    assert found.dtype == expected.dtype
    # To the bit on x86. Elsewhere SciPy may be built to round a product and a sum only once.
    np.testing.assert_allclose(found, expected, rtol=8 * np.finfo(dtype).eps)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("length", [1, 2, 3, 100, 101, 102, 103])
def test_quartiles_are_numpys(length, dtype):
    rows = np.random.default_rng(0).normal(size=(200, length)).astype(dtype)
    rows[0, 0], rows[1] = np.nan, 3
    lower, median, upper = np.percentile(rows, [25, 50, 75], axis=1)
    for found, expected in zip(robust(rows), (median, upper - lower), strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)
