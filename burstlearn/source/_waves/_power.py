"""Filtering, sliding multitaper power, and the threshold that power is cut at."""

from collections.abc import Iterable

import numpy as np
from scipy.signal import fftconvolve
from scipy.signal.windows import dpss

THRESHOLDS = np.arange(0, 7.01, 0.25)  # standard deviations above the median

# The leading bits of a positive float rise with it, so they serve as a logarithmic bin number.
_DROPPED_BITS = 44  # leaves 256 bins an octave
_FIRST_BIN, _LAST_BIN = np.array([2.0**-16, 2.0**24]).view(np.int64) >> _DROPPED_BITS
_BIN_EDGES = (np.arange(_FIRST_BIN, _LAST_BIN + 2) << _DROPPED_BITS).view(float)


def zero_phase(data: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Rows through a symmetric FIR filter, continued at both ends as MNE does."""
    centred = data - data.mean(axis=1, keepdims=True)
    padded = np.pad(centred, ((0, 0), (len(taps) // 2,) * 2), mode="reflect", reflect_type="odd")
    return fftconvolve(padded, taps[None], mode="valid", axes=1)


def taper_basis(freqs: np.ndarray, sfreq: float, length: int, n_tapers: int) -> np.ndarray:
    """Tapered cosines and sines, shape (2 * n_tapers, n_freqs, length).

    They are scaled so that a sine of amplitude 1 has a power of 1, and ignore an offset.
    """
    tapers = dpss(length, (n_tapers + 1) / 2, n_tapers)
    tapers *= 2 / np.linalg.norm(tapers.sum(axis=1))
    phase = 2 * np.pi * np.outer(freqs, np.arange(length) / sfreq)
    basis = np.concatenate([tapers[:, None] * np.cos(phase), tapers[:, None] * np.sin(phase)])
    return basis - basis.mean(axis=-1, keepdims=True)


def sliding_power(data: np.ndarray, basis: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Power of (vertices, times) in windows from ``starts``, shape (vertices, freqs, windows).

    So few frequencies and windows are needed that one matrix product a window beats the FFT.
    """
    n_parts, n_freqs, length = basis.shape
    flat_basis = basis.reshape(-1, length)
    power = np.empty((len(data), n_freqs, len(starts)))
    for first in range(0, len(data), 128):  # blocks that stay in the processor's cache
        block = data[first : first + 128]
        by_window = np.empty((len(starts), n_freqs, len(block)))
        for window, start in zip(by_window, starts, strict=True):
            parts = (flat_basis @ block[:, start : start + length].T).reshape(n_parts, n_freqs, -1)
            np.einsum("kfv,kfv->fv", parts, parts, out=window)
        power[first : first + 128] = by_window.T
    return power


def summarise(power: np.ndarray) -> tuple[np.ndarray, float, float]:
    """A histogram of one epoch's relative power, with its mean and mean square."""
    flat = power.ravel()
    bins = (flat.view(np.int64) >> _DROPPED_BITS).clip(_FIRST_BIN, _LAST_BIN) - _FIRST_BIN
    share = np.bincount(bins, minlength=len(_BIN_EDGES) - 1) / flat.size
    return share, float(flat.mean()), float(flat @ flat) / flat.size


def threshold_curve(
    summaries: Iterable[tuple[np.ndarray, float, float]],
) -> tuple[float, float, np.ndarray]:
    """The median and SD of all power, and a correlation for each of ``THRESHOLDS``.

    The correlation is that of an epoch's mean power with its share of cells above the threshold
    (Little et al. 2019). It is NaN where either is the same in all epochs.
    """
    rows = [(np.r_[0, np.cumsum(share)].astype(np.float32), *rest) for share, *rest in summaries]
    below, means, squares = (np.array(column) for column in zip(*rows, strict=True))
    median = float(np.interp(0.5, below.mean(axis=0, dtype=float), _BIN_EDGES))
    sd = float(np.sqrt(max(squares.mean() - means.mean() ** 2, 0.0)))
    above = 1 - np.array([np.interp(median + THRESHOLDS * sd, _BIN_EDGES, row) for row in below])
    above, centred = above - above.mean(axis=0), means - means.mean()
    scale = np.linalg.norm(above, axis=0) * np.linalg.norm(centred)
    return median, sd, centred @ above / np.where(scale > 1e-14, scale, np.nan)
