"""The superlet as it is defined: the baseline for speed, and the truth for tests."""

import numpy as np
from scipy.signal import fftconvolve


def plain_superlet(
    trace: np.ndarray,
    sfreq: float,
    freqs: np.ndarray,
    base_cycles: float = 4,
    orders: tuple[float, float] = (1, 40),
    cut: float = 3.0,
) -> np.ndarray:
    """One convolution per wavelet, whose Gaussian is cut at ``cut`` standard deviations."""
    amplitude = np.empty((len(freqs), len(trace)))
    for row, freq in enumerate(freqs):
        order = np.interp(freq, [freqs[0], freqs[-1]], orders) if len(freqs) > 1 else orders[0]
        total = np.zeros(len(trace))
        for multiple in range(1, int(np.ceil(order)) + 1):
            sd = multiple * base_cycles / (5 * freq)
            half = int(cut * sd * sfreq)
            times = np.arange(-half, half + 1) / sfreq
            gaussian = np.exp(-0.5 * (times / sd) ** 2)
            wavelet = gaussian / gaussian.sum() * np.exp(2j * np.pi * freq * times)
            magnitude = np.abs(fftconvolve(trace, wavelet, mode="same"))
            total += min(order - multiple + 1, 1) * np.log(magnitude)
        amplitude[row] = 2 * np.exp(total / order)
    return amplitude
