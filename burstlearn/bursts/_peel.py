"""Peeling bursts off a superlet map (Szul et al. 2023, as in Papadopoulos et al. 2024)."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._cache import ArrayCache, digest
from ..signals._fir import band_pass_taps
from ..tfr._superlet import Transform
from ..tfr._superlet_plan import Superlets
from ._peel_kernels import HALF_ROWS, HALF_TIME, ROW, align_peaks, peel_map

MARGIN = 3.0  # Hz of map on each side of the band
_MAX_SHIFT = 0.03  # seconds; a peak this far from a crest or trough is dropped

# A trace's peaks depend on it alone, so the folds of a cross-validation share them.
peak_cache = ArrayCache(max_bytes=16_000_000)


@dataclass(frozen=True)
class Peeler:
    """Finds the bursts of single traces."""

    settings: Superlets
    band: tuple[float, float]
    half_length: int  # samples of waveform before the centre

    @property
    def rows(self) -> np.ndarray:
        """The rows of the map that are peeled."""
        return _rows_within(self.settings.freqs, self.band[0] - MARGIN, self.band[1] + MARGIN)

    @property
    def freqs(self) -> np.ndarray:
        return np.array(self.settings.freqs)[self.rows]

    def peaks_of_map(
        self, amplitude: np.ndarray, floor: np.ndarray | None = None
    ) -> tuple[np.ndarray, ...]:
        """The peaks in the band, with their amplitude and their height when they were peeled."""
        first, last = _band_rows(self)
        return peel_map(
            amplitude, np.array([] if floor is None else floor, np.float32), first, last
        )

    def peaks_of_traces(
        self, traces: np.ndarray, floor: np.ndarray | None
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """:meth:`peaks_of_map` of each trace. One map exists at a time."""
        transform = Transform(self.settings, self.rows.tolist(), traces.shape[-1])
        amplitude = np.empty(transform.shape, np.float32)
        settings_key = digest(self.settings, self.band, floor)
        for trace in traces:
            key = digest(settings_key, trace)
            found = peak_cache.get(key)
            if found is None:
                scale = transform.relative(trace, amplitude)
                peaks, *sizes = self.peaks_of_map(
                    amplitude, None if floor is None else floor[self.rows] / (scale or 1.0)
                )
                found = (peaks, *(scale * size for size in sizes))
                peak_cache.put(key, found)
            yield found

    def bursts(
        self, traces: np.ndarray, found: Sequence[tuple[np.ndarray, ...]]
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The columns and waveforms of each trace's peaks that are bursts, timed from sample 0."""
        sfreq, freqs, n_times = self.settings.sfreq, self.freqs, traces.shape[-1]
        peaks, amplitude, height = map(np.concatenate, zip(*found, strict=True))
        owner = np.repeat(np.arange(len(traces)), [len(own[0]) for own in found])
        below = np.maximum(peaks[:, ROW] - peaks[:, HALF_ROWS], 0)
        above = np.minimum(peaks[:, ROW] + peaks[:, HALF_ROWS], len(freqs) - 1)
        centres, crests = self._align(traces, owner, peaks, below * len(freqs) + above)
        kept = centres >= 0
        centres, crests, half = centres[kept], crests[kept], peaks[kept, HALF_TIME]
        around = centres[:, None] + np.arange(-self.half_length, self.half_length)
        waveforms = traces[owner[kept, None], around]
        waveforms -= waveforms.mean(axis=1, keepdims=True)
        waveforms[crests] *= -1
        columns = {
            "epoch": owner[kept],
            "peak_time": centres / sfreq,
            "peak_freq": freqs[peaks[kept, ROW]],
            "amplitude": amplitude[kept],
            "onset": np.maximum(centres - half, 0) / sfreq,
            "offset": np.minimum(centres + half, n_times) / sfreq,
            "edge": (centres - half <= 0) | (centres + half >= n_times),
            "freq_span": freqs[above[kept]] - freqs[below[kept]],
            "residual_amplitude": height[kept],
            "flipped": crests,
        }
        return columns, waveforms

    def _align(
        self, traces: np.ndarray, owner: np.ndarray, peaks: np.ndarray, bands: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """``bands`` numbers each peak's pair of lowest and highest row."""
        if not len(peaks):
            return np.empty(0, int), np.empty(0, bool)
        sfreq, freqs = self.settings.sfreq, self.freqs.tolist()
        distinct, which = np.unique(bands, return_inverse=True)
        filters = [
            band_pass_taps(sfreq, freqs[band // len(freqs)], freqs[band % len(freqs)])
            for band in distinct.tolist()
        ]
        edges = np.cumsum([0, *map(len, filters)])
        max_shift = math.ceil(_MAX_SHIFT * sfreq - 1e-9) - 1
        # For the longest filter there can be, so that a trace does not depend on its company.
        longest = max(len(band_pass_taps(sfreq, *band)) for band in (freqs[:2], freqs[-2:]))
        padding = longest // 2 + 3 * max_shift + 8
        real = np.pad(traces, ((0, 0), (padding, padding)), "reflect", reflect_type="odd")
        # Filtering commutes with the Hilbert transform, so one transform serves every band.
        n_fft = fft.next_fast_len(real.shape[-1], real=True)
        imag = fft.irfft(-1j * fft.rfft(real, n_fft), n_fft)
        taps, spans = np.concatenate(filters), np.column_stack([edges[which], edges[which + 1]])
        return align_peaks(
            real, imag, padding, owner, peaks, taps, spans, max_shift, self.half_length
        )


def without_average(traces: np.ndarray, average: np.ndarray) -> np.ndarray:
    """The residuals of each trace's regression on the channel's average over epochs."""
    traces, average = traces - traces.mean(axis=-1, keepdims=True), average - average.mean()
    slopes = np.sum(traces * average, axis=-1, keepdims=True) / (average @ average or 1.0)
    return traces - slopes * average


def _rows_within(freqs: tuple[float, ...] | np.ndarray, low: float, high: float) -> np.ndarray:
    freqs = np.asarray(freqs)
    return np.flatnonzero((freqs >= low - 1e-9) & (freqs <= high + 1e-9))


@functools.lru_cache(maxsize=8)
def _band_rows(peeler: Peeler) -> tuple[int, int]:
    """The first and the last of the peeled rows that lie in the band."""
    rows = _rows_within(peeler.freqs, *peeler.band)
    return rows[0], rows[-1]
