"""The amplitude maps that thresholds and maxima are found on, and their blocks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..tfr._morlet import Morlet
from ..tfr._superlet import Transform
from ..tfr._superlet_plan import Superlets

_BLOCK_CELLS = 100_000  # of map at a time, so that a block stays in cache
_BLOCK_REACHES = 32  # the length of a long trace's blocks
_EXACT_SAMPLES = 10_000  # thresholds are learned from at least this many, where there are
_RATE_PER_HZ = 1.5  # samples a second, per Hz of a row, that follow its amplitude


@dataclass(frozen=True)
class SuperletRows:
    """Some rows of a superlet map, with the methods of :class:`Morlet`."""

    settings: Superlets
    rows: tuple[int, ...]

    @property
    def sfreq(self) -> float:
        return self.settings.sfreq

    @property
    def freqs(self) -> tuple[float, ...]:
        return tuple(self.settings.freqs[row] for row in self.rows)

    @property
    def reach(self) -> int:
        return self.settings.reach()

    def maps(self, traces: np.ndarray, step: int = 1) -> tuple[np.ndarray, np.ndarray]:
        transform = Transform(self.settings, self.rows, traces.shape[-1])
        maps = np.empty((len(traces), *transform.shape), np.float32)
        scales = np.array(list(map(transform.relative, traces, maps)))
        return np.ascontiguousarray(maps[..., step // 2 :: step]), scales

    def spectra(self, traces: np.ndarray, which: np.ndarray, samples: np.ndarray) -> np.ndarray:
        needed, which = np.unique(which, return_inverse=True)
        return self.maps(traces[needed])[0][which, :, samples]


MapSource = Morlet | SuperletRows


@dataclass(frozen=True)
class Grid:
    """The rows to choose from: those of a given map, or Morlet wavelets about 1 Hz apart."""

    sfreq: float
    band: tuple[float, float]
    n_cycles: float
    superlets: Superlets | None

    def rows(self, low: float, high: float, neighbours: int = 0) -> MapSource:
        """The rows from ``low`` to ``high`` Hz, and some more on each side where there are."""
        freqs = self._freqs()
        inside = np.flatnonzero((freqs >= low - 1e-9) & (freqs <= high + 1e-9))
        if not inside.size or freqs[0] > self.band[0] + 1e-9 or freqs[-1] < self.band[1] - 1e-9:
            raise ValueError(
                f"band=({self.band[0]:g}, {self.band[1]:g}) is not covered by the map, whose "
                f"freqs run from {freqs[0]:g} to {freqs[-1]:g} Hz. Give SuperletTFR finely "
                "spaced freqs that span the band."
            )
        rows = range(max(inside[0] - neighbours, 0), min(inside[-1] + neighbours + 1, len(freqs)))
        if self.superlets is None:
            return Morlet(self.sfreq, tuple(freqs[rows].tolist()), self.n_cycles)
        return SuperletRows(self.superlets, tuple(rows))

    def _freqs(self) -> np.ndarray:
        if self.superlets is not None:
            return np.array(self.superlets.freqs)
        low, high = self.band
        step = (high - low) / max(round(high - low), 2)
        steps = np.arange(-int(low / step), int(2 * high / step))
        freqs = np.round(low + step * steps, 10)
        return freqs[(freqs > low / 4) & (freqs < self.sfreq / 2)]


def batches(shape: tuple[int, ...], n_rows: int) -> Iterator[slice]:
    """Groups of traces whose maps fit in the cache together."""
    size = max(_BLOCK_CELLS // (n_rows * shape[1]), 1)
    return (slice(start, start + size) for start in range(0, shape[0], size))


def in_blocks(
    measure: Callable[[np.ndarray], Sequence[np.ndarray]],
    traces: np.ndarray,
    reach: int,
    n_rows: int,
    step: int = 1,
) -> list[np.ndarray]:
    """``measure(traces)``, computed a few traces, or a part of a long one, at a time.

    Its arrays run over the traces first, and last over the samples ``[step // 2 :: step]``, each
    of which depends on no sample further away than ``reach``.
    """
    n_times, margin = traces.shape[1], -(-reach // step) * step
    length = max(_BLOCK_REACHES * margin, _BLOCK_CELLS // n_rows // step * step)
    length = n_times if n_times <= 1.5 * length else length
    n_out, out = len(range(step // 2, n_times, step)), list[np.ndarray]()
    for batch in batches(traces.shape, n_rows):
        for start in range(0, n_times, length):
            first = max(start - margin, 0)
            parts = measure(traces[batch, first : start + length + margin])
            out = out or [np.empty((len(traces), *p.shape[1:-1], n_out), p.dtype) for p in parts]
            for whole, part in zip(out, parts, strict=True):
                core = whole[batch, ..., start // step : -(-(start + length) // step)]
                core[:] = part[..., (start - first) // step :][..., : core.shape[-1]]
    return out


def learning_step(stretches: Sequence[np.ndarray], source: MapSource) -> int:
    """Every how-manyth sample of a map suffices for its percentiles."""
    by_size = sum(stretch.size for stretch in stretches) // _EXACT_SAMPLES
    by_rate = int(source.sfreq / (_RATE_PER_HZ * source.freqs[-1]))
    return max(min(by_size, by_rate, *(stretch.shape[1] for stretch in stretches)), 1)
