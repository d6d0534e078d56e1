import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstlearn.tfr import lagged_coherence, suggest_waveform_length

from ..bursts.planted import SFREQ, raw_of, trace_with

NOISE = trace_with([], 120)[None, None]
SINE = np.sin(2 * np.pi * 20 * np.arange(5000) / SFREQ)[None, None]


def test_a_sine_is_coherent_and_noise_is_not():
    np.testing.assert_allclose(lagged_coherence(SINE, [20], [2, 3.5, 7], sfreq=SFREQ), 1, atol=1e-3)
    noise = lagged_coherence(NOISE, [15, 20], [2, 3, 4], sfreq=SFREQ)
    assert noise.shape == (1, 2, 3) and noise.max() < 0.08


@given(st.integers(0, 1000), st.integers(-14, 3))
def test_follows_the_definition_in_any_unit(seed, exponent):
    X = np.random.default_rng(seed).standard_normal((3, 1, 200))
    wavelet = np.hanning(42)[1:-1] * np.exp(-2j * np.pi * 25 * np.arange(40) / SFREQ)
    earlier, later = (
        np.array([X[:, 0, at + lag : at + lag + 40] @ wavelet for at in range(0, 121, 20)])
        for lag in (0, 40)
    )
    expected = abs(np.vdot(earlier, later)) / np.linalg.norm(earlier) / np.linalg.norm(later)
    found = lagged_coherence((X + 50) * 10.0**exponent, [25], 4, sfreq=SFREQ)
    assert found.item() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("sd", [0.06, 0.1, 0.15])
def test_the_suggested_length_holds_a_burst(sd):
    peaks = np.random.default_rng(0).uniform(1, 2, 60).cumsum()
    X = trace_with(peaks, 100, sd=sd)[None, None]
    assert 3 * sd < suggest_waveform_length(X, max_lag=12, sfreq=SFREQ) < 5 * sd


def test_bad_spans_are_skipped():
    raw = raw_of(np.where(np.arange(5000) // 1000 == 2, np.nan, SINE[0]))
    raw.set_annotations(mne.Annotations([8], [4], ["bad"]))
    assert lagged_coherence(raw, [20]).item() == pytest.approx(1, abs=1e-3)


def test_a_flat_channel_reads_zero():
    with pytest.warns(UserWarning, match="flat"):
        assert lagged_coherence(np.full((1, 1, 500), 0.1), [20], sfreq=SFREQ).item() == 0


@pytest.mark.parametrize(
    ("X", "message"),
    [(NOISE, "no rhythm"), (SINE, "Raise max_lag"), (SINE[..., :100], "longer epochs")],
)
def test_no_length_without_bursts(X, message):
    with pytest.raises(ValueError, match=message):
        suggest_waveform_length(X, sfreq=SFREQ)
