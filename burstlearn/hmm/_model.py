"""A fitted model at work on one channel of the input."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ._inference import Counts, Decoder
from ._preparation import Preparation
from ._visits import NO_STATE


@dataclass(frozen=True, eq=False)
class Model:
    """All that decoding needs. Methods take one channel (epochs, times) and its good spans."""

    preparation: Preparation
    basis: np.ndarray
    posterior: Counts

    def path(self, data: np.ndarray, spans: Sequence[slice], scale: float) -> np.ndarray:
        """The Viterbi path, shape (epochs, times)."""
        decoder = Decoder(self.posterior, self.basis)
        path = np.full(data.shape, NO_STATE, np.int8)
        for epoch, span, trace, rows in self._standardised(data, spans, scale):
            path[epoch, span] = decoder.path(trace)[rows]
        return path

    def fill_probabilities(
        self, data: np.ndarray, spans: Sequence[slice], scale: float, out: np.ndarray
    ) -> None:
        """Write the state probabilities to ``out``, shape (epochs, times, states)."""
        decoder = Decoder(self.posterior, self.basis)
        for epoch, span, trace, rows in self._standardised(data, spans, scale):
            decoder.probabilities(trace).take(rows, axis=0, out=out[epoch, span], mode="clip")

    def band_passed(self, data: np.ndarray, spans: Sequence[slice]) -> np.ndarray:
        """The signal in the band, shape (epochs, times)."""
        signal = np.zeros(data.shape)
        for span in spans:
            signal[:, span] = self.preparation.band_passed(data[:, span])
        return signal

    def envelope(self, data: np.ndarray, spans: Sequence[slice]) -> np.ndarray:
        """The mean Morlet amplitude over the band, shape (epochs, times)."""
        envelope = np.zeros(data.shape)
        for span in spans:
            traces = self.preparation.traces(data[:, span])
            total = np.zeros(traces.shape)
            for _, block, amplitude in self.preparation.morlet_rows(traces):
                total[:, block] += amplitude
            samples = self.preparation.nearest(span.stop - span.start, 0)
            envelope[:, span] = total[:, samples] / len(self.preparation.freqs)
        return envelope

    def ridge(self, data: np.ndarray, spans: Sequence[slice]) -> tuple[np.ndarray, np.ndarray]:
        """At each sample, the largest Morlet amplitude in the band and its frequency."""
        heights, freqs = np.zeros(data.shape), np.zeros(data.shape)
        for span in spans:
            traces = self.preparation.traces(data[:, span])
            height, freq = np.full(traces.shape, -1.0), np.zeros(traces.shape)
            for row_freq, block, amplitude in self.preparation.morlet_rows(traces):
                freq[:, block][amplitude > height[:, block]] = row_freq
                height[:, block] = np.maximum(height[:, block], amplitude)
            samples = self.preparation.nearest(span.stop - span.start, 0)
            heights[:, span], freqs[:, span] = height[:, samples], freq[:, samples]
        return heights, freqs

    def _standardised(
        self, data: np.ndarray, spans: Sequence[slice], scale: float
    ) -> Iterator[tuple[int, slice, np.ndarray, np.ndarray]]:
        for span in spans:
            traces = self.preparation.traces(data[:, span])
            traces *= 1 / scale if scale else 0.0
            rows = self.preparation.nearest(span.stop - span.start, self.preparation.n_lags)
            for epoch, trace in enumerate(traces):
                yield epoch, span, trace, rows
