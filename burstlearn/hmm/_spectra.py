"""The spectrum of each state, and the name and place that follow from it."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.signal.windows import dpss

_WINDOW = 2.0  # seconds; with three tapers this smooths over 1 Hz to each side
_BETA = (13.0, 30.0)
_LOW_HIGH_BORDER = 20.0
_EDGE = 1.0  # Hz; a peak this near the band's edge is what the filter left of a slope
_KINDS = ("low beta", "high beta", "other")


def state_spectra(
    weighted: Iterable[tuple[np.ndarray, np.ndarray]], sfreq: float, n_states: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, densities (states, freqs) and occupancies, from (trace, probabilities) pairs.

    The trace is multiplied by the root of a state's probability before it is tapered, so a
    density integrates to the signal's variance while in that state (Vidaurre et al. 2016).
    """
    n_fft = 2 * max(round(_WINDOW * sfreq / 2), 1)
    freqs = fft.rfftfreq(n_fft, 1 / sfreq)
    power, weight = np.zeros((n_states, len(freqs))), np.zeros(n_states)
    for trace, probabilities in weighted:
        length = min(n_fft, len(trace))
        firsts = np.linspace(0, len(trace) - length, -(-len(trace) // length)).astype(int)
        samples = firsts[:, None] + np.arange(length)
        tapers, shares = _tapers(length), probabilities.T[:, samples]
        spectra = fft.rfft((np.sqrt(shares) * trace[samples])[:, :, None] * tapers, n_fft)
        power += (spectra.real**2 + spectra.imag**2).sum(axis=(1, 2))
        weight += (shares @ (tapers**2).sum(axis=0)).sum(axis=1)
    occupancy = weight / weight.sum()
    visited = occupancy > 1e-6
    density = np.zeros_like(power)
    density[visited] = 2 * power[visited] / (sfreq * weight[visited, None])
    return freqs, density, occupancy


def name_states(
    freqs: np.ndarray, spectra: np.ndarray, occupancy: np.ndarray, band: tuple[float, float]
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The order of the states (by kind, then by falling power) and their names in that order."""
    peak = spectra.argmax(axis=1)
    low, high = max(band[0], _BETA[0]) + _EDGE, min(band[1], _BETA[1]) - _EDGE
    stands_out = spectra.max(axis=1) > (1 + 1e-6) * (occupancy @ spectra)[peak]
    is_beta = stands_out & (freqs[peak] > low) & (freqs[peak] < high)
    kinds = np.where(is_beta, freqs[peak] >= _LOW_HIGH_BORDER, 2)
    order = np.lexsort((-spectra.sum(axis=1), kinds))
    seen: Counter[str] = Counter()
    names = []
    for kind in (_KINDS[index] for index in kinds[order]):
        seen[kind] += 1
        names.append(kind if seen[kind] == 1 else f"{kind} {seen[kind]}")
    return order, tuple(names)


@lru_cache(maxsize=8)
def _tapers(length: int) -> np.ndarray:
    return dpss(length, 2, 3) if length > 4 else np.ones((1, length))
