import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import freqz

from burstlearn import KernelSet
from burstlearn.kernels._controls import high_passed, random_phase


def bursts(sfreq):
    times = (np.arange(int(0.26 * sfreq)) - int(0.13 * sfreq)) / sfreq
    beta = -np.cos(2 * np.pi * 20 * times) * np.exp(-((times / 0.04) ** 2))
    slow = np.sin(2 * np.pi * 7 * times) * np.exp(-((times / 0.08) ** 2))
    return KernelSet([beta + slow, beta - 2 * slow], sfreq)


def response(kernels, freqs):
    return np.array([freqz(taps, worN=freqs, fs=kernels.sfreq)[1] for taps in kernels.waveforms])


@given(st.sampled_from([128, 160, 250, 1000]), st.integers(0, 1000))
def test_random_phase_keeps_the_gain_at_every_frequency(sfreq, seed):
    kernels, freqs = bursts(sfreq), np.arange(0, 60, 0.1)
    gain = np.abs(response(kernels, freqs))
    changed = np.abs(response(random_phase(kernels, np.random.default_rng(seed)), freqs))
    assert np.linalg.norm(changed - gain) < 0.04 * np.linalg.norm(gain)
    np.testing.assert_allclose(changed[:, 0], gain[:, 0], atol=1e-10)


def test_random_phase_changes_the_shape_beyond_a_shift_or_a_flip():
    kernels, rng = bursts(160), np.random.default_rng(0)
    own = kernels.waveforms[0]
    draws = [random_phase(kernels, rng).waveforms[0] for _ in range(30)]
    likeness = [np.abs(np.correlate(draw, own, "full")).max() / (own @ own) for draw in draws]
    assert np.mean(likeness) < 0.8


@pytest.mark.parametrize("n_taps", [1, 2, 3])
def test_random_phase_of_the_shortest_kernels_keeps_their_energy(n_taps):
    kernels = KernelSet(np.arange(1.0, n_taps + 1)[None], 100)
    changed = random_phase(kernels, np.random.default_rng(0))
    assert np.sum(changed.waveforms**2) == pytest.approx(np.sum(kernels.waveforms**2))


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("sfreq", [128, 500])
def test_high_pass_stops_mu_and_keeps_beta(sfreq, causal):
    kernels, freqs = bursts(sfreq), np.array([2, 7, 10, 11.9, 13, 15, 20, 28])
    changed = high_passed(kernels, causal)
    ratio = np.abs(response(changed, freqs) / response(kernels, freqs))
    np.testing.assert_allclose(ratio, [[0, 0, 0, 0, 0.5, 1, 1, 1]] * 2, atol=0.02)
    peak = np.abs(changed.waveforms[0]).argmax()
    if causal:
        assert peak / sfreq < 0.3
    else:
        assert abs(peak - changed.waveforms.shape[1] / 2) <= 2


def test_high_pass_needs_a_rate_that_holds_beta():
    with pytest.raises(ValueError, match="Nyquist"):
        high_passed(KernelSet([[1.0, -1.0]], 20))
