import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstlearn.source import laminar_moments, woody_shifts


def shifted(shifts):
    """The two-dipole waveform, late by each number of samples."""
    samples = np.arange(51)
    shape = laminar_moments().sum(axis=0)
    return np.array([np.interp(samples - shift, samples, shape) for shift in shifts]) / 1e-9


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=30), st.sampled_from([1e-14, 1.0, -1e6]))
def test_shifts_are_exact_without_noise(planted, unit):
    assert np.ptp(woody_shifts(unit * (shifted(planted) + 3), 10) - planted) == 0


@pytest.mark.parametrize("seed", range(5))
def test_shifts_are_within_one_sample_in_noise(seed):
    rng = np.random.default_rng(seed)
    planted = rng.integers(-8, 9, 300)
    error = woody_shifts(shifted(planted) + 0.5 * rng.standard_normal((300, 51)), 10) - planted
    assert np.abs(error - np.median(error)).max() <= 1


def test_shifts_stay_within_reach_and_flat_waveforms_stay_put():
    assert np.abs(woody_shifts(shifted([-9, 0, 0, 9]), 2)).max() <= 2
    assert not woody_shifts(np.ones((4, 20)), 5).any()


@pytest.mark.parametrize(
    ("waveforms", "max_shift", "message"),
    [(np.ones(9), 1, "shape"), ([[1, np.nan]], 1, "NaN"), (np.ones((2, 9)), 5, "at most 4")],
)
def test_bad_input(waveforms, max_shift, message):
    with pytest.raises(ValueError, match=message):
        woody_shifts(waveforms, max_shift)
