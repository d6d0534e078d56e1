"""The tables of a superlet transform, which depend on its settings and not on the data.

A wavelet is a narrow Gaussian in frequency, so its response needs few samples: its bins are shifted
to 0 Hz and go through a short inverse FFT. Wavelets with the same FFT size form a level. Each
complex response is then carried to a common grid by a cubic B-spline, whose droop is divided out
of the Gaussian beforehand. Magnitudes are taken only there, because their dips are sharp.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._checks import check_frequencies, check_memory, check_number, check_pair

_RATE_PER_SD = 9.0  # samples a second of a response, per Hz of its wavelet's spectral SD
_GRID_PER_SD = 500.0  # likewise for the common grid, per Hz of (widest SD / order): 0.2 % error
_REACH = 4.0  # temporal SDs beyond which a wavelet counts as 0
_MAX_STEP = 64  # grid points between two samples of a response


@dataclass(frozen=True)
class Superlets:
    """The settings of a fractional adaptive superlet transform."""

    sfreq: float
    freqs: tuple[float, ...]
    base_cycles: float
    orders: tuple[float, float]

    @classmethod
    def checked(
        cls, sfreq: float, freqs: object, base_cycles: object, orders: object
    ) -> "Superlets":
        """Settings from a user's arguments."""
        grid = check_frequencies("freqs", np.arange(2, 87) / 2 if freqs is None else freqs, sfreq)
        low, high = check_pair("orders", orders, allow_equal=True)
        check_number("orders[0]", low, at_least=1)
        check_number("orders[1]", high, at_most=1000)
        cycles = check_number("base_cycles", base_cycles, above=0)
        return cls(sfreq, tuple(grid.tolist()), cycles, (low, high))

    def row_orders(self) -> np.ndarray:
        """The order at each frequency."""
        freqs = np.array(self.freqs)
        position = (freqs - freqs[0]) / ((freqs[-1] - freqs[0]) or 1.0)
        return np.round(self.orders[0] + position * (self.orders[1] - self.orders[0]), 9)

    def reach(self) -> int:
        """How many samples the longest wavelet reaches to each side."""
        longest = np.max(np.ceil(self.row_orders()) / self.freqs) * self.base_cycles / 5
        return math.ceil(_REACH * longest * self.sfreq)

    def spectral_sd(self) -> np.ndarray:
        """In Hz, of each row's shortest wavelet."""
        return 5 * np.array(self.freqs) / (2 * np.pi * self.base_cycles)

    def decimation(self) -> int:
        """Samples per point of the common grid."""
        per_sd = np.maximum(_GRID_PER_SD / self.row_orders(), _RATE_PER_SD)
        return max(int(self.sfreq / np.max(per_sd * self.spectral_sd())), 1)


@dataclass(frozen=True, eq=False)
class Level:
    """Wavelets whose responses have ``size`` samples, ``step`` grid points apart."""

    size: int
    step: int
    cells: slice  # where the responses lie in the common buffer
    rows: np.ndarray
    weights: np.ndarray  # turn log2 power into a share of the row's log amplitude


@dataclass(frozen=True, eq=False)
class Plan:
    """All that is needed to transform traces of one length."""

    n_fft: int
    n_grid: int
    decimation: int
    levels: tuple[Level, ...]
    centres: np.ndarray  # each wavelet's bin, in a spectrum repeated three times
    sizes: np.ndarray
    gains: np.ndarray


@functools.lru_cache(maxsize=8)
def make_plan(settings: Superlets, rows: tuple[int, ...], n_times: int) -> Plan:
    """Plan some rows. Lengths and grids come from all rows, so a row never depends on the rest."""
    decimation = settings.decimation()
    n_grid = (n_times - 1) // decimation + 2
    padding = max(settings.reach() / decimation, 3 * _MAX_STEP)
    grid_size = _MAX_STEP * fft.next_fast_len(math.ceil((n_grid + padding) / _MAX_STEP))
    n_fft = grid_size * decimation

    orders = settings.row_orders()[list(rows)]
    share = np.clip(orders - np.arange(math.ceil(orders.max()))[:, None], 0, 1)
    multiple, row = np.nonzero(share)
    weights = share[multiple, row] / orders[row] * math.log(2) / 2
    freqs = np.array(settings.freqs)[list(rows)][row]
    sds = settings.spectral_sd()[list(rows)][row] / (multiple + 1)
    longest_step = settings.sfreq / decimation / (_RATE_PER_SD * sds)
    steps = 2 ** np.log2(np.clip(longest_step, 1, _MAX_STEP)).astype(int)
    check_memory(
        40.0 * np.sum(grid_size / steps) + 100.0 * n_fft,
        "A superlet transform with these wavelets",
        "Raise the lowest of freqs, or lower orders or base_cycles.",
    )

    levels, centres, gains, start = [], [], [], 0
    for step in np.unique(steps).tolist():
        chosen, size = steps == step, grid_size // step
        exact_bins = freqs[chosen] * n_fft / settings.sfreq
        centres.append(np.round(exact_bins).astype(np.int64) + n_fft)
        gains.append(_gains(exact_bins, sds[chosen] * n_fft / settings.sfreq, size, step, n_fft))
        cells = slice(start, start + gains[-1].size)
        levels.append(Level(size, step, cells, row[chosen], weights[chosen].astype(np.float32)))
        start = cells.stop
    sizes = np.concatenate([np.full(len(level.rows), level.size) for level in levels])
    return Plan(
        n_fft,
        n_grid,
        decimation,
        tuple(levels),
        np.concatenate(centres),
        sizes,
        np.concatenate(gains, axis=None),
    )


def _gains(bins: np.ndarray, sds: np.ndarray, size: int, step: int, n_fft: int) -> np.ndarray:
    """Each wavelet's gain at its ``size`` nearest bins, in FFT order."""
    cycles = fft.fftfreq(size)
    distance = cycles * size + (np.round(bins) - bins)[:, None]
    # A sampled Gaussian has a periodic spectrum, which shows when it is very short.
    images = n_fft * (np.arange(-3, 4) if size == n_fft else np.zeros(1))

    def gaussian(offset: np.ndarray) -> np.ndarray:
        return np.sum([np.exp(-0.5 * ((offset + at) / sds[:, None]) ** 2) for at in images], axis=0)

    droop = (2 + np.cos(2 * np.pi * cycles)) / 3 if step == 1 else np.sinc(cycles) ** 4
    gains = gaussian(distance) / gaussian(np.zeros(1)) / droop
    gains[gains < 1e-12] = 0  # subnormal products are slow
    return gains.astype(np.float32)
