import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstlearn.behaviour import bursts_in_bins, bursts_in_window

from ..bursts.planted import listed_bursts

BURSTS = listed_bursts(
    [
        (0, -0.5, -0.45, -0.4, 1, 20),
        (0, -0.11, 0.05, 0.1, 2, 20),  # just over half inside, with its peak outside
        (1, -0.1, -0.05, 0.1, 3, 20),  # exactly half inside
    ],
    n_epochs=3,
)


def test_bursts_more_than_half_inside_count():
    metadata = pd.DataFrame({"rt": [0.3, 0.4, 0.5]}, index=[9, 5, 7])
    table = bursts_in_window(BURSTS, metadata=metadata)
    columns = ["burst", "n_bursts", "amplitude", "duration", "timing", "rt"]
    expected = [[1, 2, 2, 0.21, 0.1, 0.3], [0, 0, 0, 0, -0.6, 0.4], [0, 0, 0, 0, -0.6, 0.5]]
    np.testing.assert_allclose(table[columns], expected)
    aligned = bursts_in_window(BURSTS, align="rt", metadata=metadata)
    np.testing.assert_allclose(aligned["timing"], [-0.2, -0.3, -0.6])


@given(st.lists(st.integers(-50, 50), min_size=3, max_size=3))
def test_a_bin_holds_a_burst_if_they_share_a_sample(shifts):
    table = bursts_in_bins(BURSTS, align=np.array(shifts) / 100)
    spans = [[(-50, -40), (-11, 10)], [(-10, 10)], []]
    expected = [
        any(onset < start + shift + 5 and offset > start + shift for onset, offset in own)
        for own, shift in zip(spans, shifts, strict=True)
        for start in range(-40, 20, 5)
    ]
    assert table["burst"].tolist() == expected
    assert table["start"][:12].tolist() == [start / 100 for start in range(-40, 20, 5)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"metadata": pd.DataFrame({"rt": [1, 2]})}, "2 rows for 3 epochs"),
        ({"metadata": {"rt": [1, 2, 3]}}, "Give a DataFrame"),
        ({"metadata": pd.DataFrame({"burst": [7, 8, 9]})}, "Rename"),
        ({"align": "RT", "metadata": pd.DataFrame({"rt": [0, 0, 0]})}, "Did you mean 'rt'"),
        ({"align": "rt"}, "metadata are missing"),
        ({"align": [0.1, np.nan, 0.2]}, "missing in 1 of 3 trials, first at row 1"),
        ({"align": [0.1, 0.2]}, "one time per epoch"),
        ({"align": [300, 400, 500]}, "align=300 s, leaves the epoch"),
        ({"width": 0.07}, "does not divide"),
    ],
)
def test_bad_input(settings, message):
    with pytest.raises(ValueError, match=message):
        bursts_in_bins(BURSTS, **settings)
