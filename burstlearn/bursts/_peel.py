"""Peeling bursts off a superlet map (Szul et al. 2023, as in Papadopoulos et al. 2024)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._cache import ArrayCache, digest
from ..signals._fir import band_pass_taps
from ..tfr._superlet import Transform
from ..tfr._superlet_plan import Superlets
from ._peel_kernels import HALF_ROWS, HALF_TIME, ROW, TIME, align_peaks, peel_map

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
        residual = amplitude if floor is None else np.maximum(amplitude - floor[:, None], 0)
        in_band = _rows_within(self.freqs, *self.band)
        peaks, heights = peel_map(
            np.array(residual, np.float32), floor is not None, in_band[0], in_band[-1]
        )
        return peaks, amplitude[peaks[:, ROW], peaks[:, TIME]], heights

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
                found = (peaks, *(scale * size.astype(float) for size in sizes))
                peak_cache.put(key, found)
            yield found

    def bursts(
        self, trace: np.ndarray, peaks: np.ndarray, amplitude: np.ndarray, height: np.ndarray
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The columns and waveforms of the peaks that are bursts. Times count from sample 0."""
        sfreq, freqs, n_times = self.settings.sfreq, self.freqs, len(trace)
        below, above = (
            freqs[np.clip(peaks[:, ROW] + side * peaks[:, HALF_ROWS], 0, len(freqs) - 1)]
            for side in (-1, 1)
        )
        centres, crests = self._align(trace, peaks, below + 1j * above)
        kept = centres >= 0
        centres, crests, half = centres[kept], crests[kept], peaks[kept, HALF_TIME]
        waveforms = trace[centres[:, None] + np.arange(-self.half_length, self.half_length)]
        waveforms = waveforms - waveforms.mean(axis=1, keepdims=True)
        waveforms[crests] *= -1
        columns = {
            "peak_time": centres / sfreq,
            "peak_freq": freqs[peaks[kept, ROW]],
            "amplitude": amplitude[kept],
            "onset": np.maximum(centres - half, 0) / sfreq,
            "offset": np.minimum(centres + half, n_times) / sfreq,
            "edge": (centres - half <= 0) | (centres + half >= n_times),
            "freq_span": (above - below)[kept],
            "residual_amplitude": height[kept],
            "flipped": crests,
        }
        return columns, waveforms

    def _align(
        self, trace: np.ndarray, peaks: np.ndarray, bands: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """``bands`` holds each peak's edges as one complex number, which sorts quickly."""
        if not len(peaks):
            return np.empty(0, int), np.empty(0, bool)
        sfreq = self.settings.sfreq
        distinct, which = np.unique(bands, return_inverse=True)
        filters = [band_pass_taps(sfreq, band.real, band.imag) for band in distinct.tolist()]
        edges = np.cumsum([0, *map(len, filters)])
        max_shift = math.ceil(_MAX_SHIFT * sfreq - 1e-9) - 1
        padding = max(map(len, filters)) // 2 + 3 * max_shift + 8
        real = np.pad(trace - trace.mean(), padding, "reflect", reflect_type="odd")
        # Filtering commutes with the Hilbert transform, so one transform serves every band.
        n_fft = fft.next_fast_len(len(real), real=True)
        imag = fft.irfft(-1j * fft.rfft(real, n_fft), n_fft)
        spans = np.column_stack([edges[which], edges[which + 1]])
        return align_peaks(
            real,
            imag,
            len(trace),
            peaks,
            np.concatenate(filters),
            spans,
            max_shift,
            self.half_length,
        )


def without_average(trace: np.ndarray, average: np.ndarray) -> np.ndarray:
    """The residual of a trace's regression on the channel's average over epochs."""
    trace, average = trace - trace.mean(), average - average.mean()
    energy = average @ average
    return trace - average * (trace @ average / energy) if energy else trace


def _rows_within(freqs: tuple[float, ...] | np.ndarray, low: float, high: float) -> np.ndarray:
    freqs = np.asarray(freqs)
    return np.flatnonzero((freqs >= low - 1e-9) & (freqs <= high + 1e-9))
