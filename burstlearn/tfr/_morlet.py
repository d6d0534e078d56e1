"""Morlet amplitude in single precision, for many traces at once."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

_REACH = 4.0  # temporal SDs beyond which a wavelet counts as 0
_ROUNDING = 1e-12  # what is left of a straight line, relative to its size


def detrend_and_scale(traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Traces less their linear trend and scaled to at most 1, and each one's scale (0 if flat)."""
    ramp = np.arange(traces.shape[-1]) - (traces.shape[-1] - 1) / 2
    means = traces.mean(axis=-1, keepdims=True)
    residual = traces - means
    slopes = (residual * ramp).sum(axis=-1, keepdims=True) / (ramp @ ramp or 1.0)
    residual -= slopes * ramp
    scales = np.abs(residual).max(axis=-1, keepdims=True)
    scales[scales <= _ROUNDING * (np.abs(means) + np.abs(slopes) * ramp[-1])] = 0
    residual /= np.where(scales > 0, scales, np.inf)
    return residual, scales[:, 0]


@dataclass(frozen=True)
class Morlet:
    """Wavelets with ``n_cycles = f / spectral SD``, under which a long sine of amplitude 1 reads 1.

    A trace loses its linear trend and counts as zero beyond its ends. Maps are relative to a
    scale per trace, so that single precision gives the same answer in any unit.
    """

    sfreq: float
    freqs: tuple[float, ...]
    n_cycles: float

    @property
    def reach(self) -> int:
        """How many samples the longest wavelet reaches to each side."""
        return math.ceil(_REACH * self.n_cycles / (2 * np.pi * self.freqs[0]) * self.sfreq)

    def maps(self, traces: np.ndarray, step: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Amplitude (traces, freqs, times) at ``[step // 2 :: step]``, and each trace's scale."""
        scaled, scales = detrend_and_scale(traces)
        n_times, first = traces.shape[-1], step // 2
        size = fft.next_fast_len(-(-(max(n_times, self.reach + 1) + self.reach) // step), real=True)
        padded = np.zeros((len(traces), size * step), np.float32)
        padded[:, :n_times] = scaled
        spectra = fft.fft(np.roll(padded, -first, axis=-1)).reshape(-1, 1, step, size)
        gains = _gains(self, size * step).reshape(-1, step, size)
        # Folding a spectrum onto itself picks every step-th sample, at a fraction of the cost.
        folded = spectra[:, :, 0] * gains[:, 0]
        for part in range(1, step):
            folded += spectra[:, :, part] * gains[:, part]
        responses = fft.ifft(folded, norm="forward", overwrite_x=True)
        return np.abs(responses[..., : len(range(first, n_times, step))]), scales

    def spectra(self, traces: np.ndarray, which: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """Single columns of :meth:`maps`, shape (points, freqs): one per trace index and sample."""
        padded = np.pad(
            detrend_and_scale(traces)[0].astype(np.float32), ((0, 0), (self.reach,) * 2)
        )
        segments = sliding_window_view(padded, 2 * self.reach + 1, axis=-1)[which, samples]
        return np.abs((segments @ _taps(self).view(np.float32)).view(np.complex64))


@functools.lru_cache(maxsize=8)
def _taps(morlet: Morlet) -> np.ndarray:
    """The wavelets, shape (samples, freqs)."""
    times = np.arange(-morlet.reach, morlet.reach + 1) / morlet.sfreq
    phases = 2 * np.pi * np.outer(times, morlet.freqs)
    gaussians = np.exp(-0.5 * (phases / morlet.n_cycles) ** 2)
    gaussians /= gaussians.sum(axis=0)
    waves = np.exp(1j * phases)
    taps = 2 * gaussians * (waves - (gaussians * waves).sum(axis=0))  # blind to an offset
    taps[gaussians < 1e-12] = 0  # subnormal products are slow
    return taps.astype(np.complex64)


@functools.lru_cache(maxsize=8)
def _gains(morlet: Morlet, n_fft: int) -> np.ndarray:
    """The wavelets' spectra (freqs, bins), with the inverse FFT's factor."""
    centred = np.zeros((len(morlet.freqs), n_fft), np.complex64)
    centred[:, np.arange(-morlet.reach, morlet.reach + 1)] = _taps(morlet).T
    return fft.fft(centred, norm="forward", overwrite_x=True)
