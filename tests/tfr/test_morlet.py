import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from mne.time_frequency import morlet
from scipy import signal

from burstlearn.tfr._morlet import Morlet

WAVELETS = Morlet(200.0, (12.0, 20.5, 40.0), 7)


@given(st.integers(8, 400), st.integers(1, 6))
def test_maps_are_convolutions_with_mne_wavelets(n_times, step):
    traces = np.random.default_rng(n_times).standard_normal((2, n_times))
    expected = np.stack(
        [
            np.abs(signal.fftconvolve(signal.detrend(traces), [taps], "same", axes=1))
            * (2 / np.abs(taps).sum())
            for taps in morlet(200.0, WAVELETS.freqs, 7)
        ],
        axis=1,
    )
    maps, scales = WAVELETS.maps(traces, step)
    np.testing.assert_allclose(
        maps * scales[:, None, None], expected[..., step // 2 :: step], atol=1e-3
    )
    columns = WAVELETS.spectra(traces, np.array([1, 0]), np.array([0, n_times - 1]))
    ends = [expected[1, :, 0] / scales[1], expected[0, :, -1] / scales[0]]
    np.testing.assert_allclose(columns, ends, atol=1e-3)


def test_a_straight_line_has_no_amplitude():
    maps, scales = WAVELETS.maps(np.array([np.linspace(0.1, 7, 300), np.full(300, 0.1)]))
    assert not maps.any() and not scales.any()
